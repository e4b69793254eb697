import { Boot, bootUnder, decline, defineComponent, MpiError } from 'tsmpi/plugin';
import { PmiStore } from './store.js';

export default defineComponent(Boot, {
  name: 'pmi',
  help: "Ranks that MPICH's mpiexec or srun --mpi=pmi2 started, by the PMI-1 protocol.",
  priority: 40,
  open({ env }) {
    if (env.PMI_FD !== undefined) {
      const connect = (): PmiStore => new PmiStore(env);
      return bootUnder({ protocol: 'PMI', rankVariable: 'PMI_RANK', connect });
    }
    if (env.PMI_PORT === undefined) return decline('PMI_FD is not set');
    throw new MpiError('ERR_CONFIG', {
      problem: 'the launcher offers PMI on a port (PMI_PORT), and tsmpi needs a descriptor',
      remedy: 'Run mpiexec without -pmi-port.',
    });
  },
});
