import { Boot, decline, defineComponent, MpiError, param } from 'tsmpi/plugin/contract';
import { bootUnder } from 'tsmpi/plugin/launchers';
import { PmiStore } from './store.js';

export default defineComponent(Boot, {
  name: 'pmi',
  help: "Ranks that MPICH's mpiexec or srun --mpi=pmi2 started, by the PMI-1 protocol.",
  priority: 40,
  params: {
    patience: param.int({
      default: 30,
      min: 1,
      max: 86_400,
      help: 'The seconds after which a rank says that it still waits for the others in init().',
    }),
  },

  open({ env, params }) {
    if (env.PMI_FD !== undefined) {
      const connect = (): PmiStore => new PmiStore(env, params.patience);
      return bootUnder({ protocol: 'PMI', rankVariable: 'PMI_RANK', connect });
    }
    if (env.PMI_PORT === undefined) return decline('PMI_FD is not set');
    throw new MpiError('ERR_CONFIG', {
      problem: 'the launcher offers PMI on a port (PMI_PORT), and tsmpi needs a descriptor',
      remedy: 'Run mpiexec without -pmi-port.',
    });
  },
});
