import { Boot, decline, defineComponent, MpiError, param } from 'tsmpi/plugin/contract';
import {
  bootUnder,
  hasSharedLibrary,
  type LauncherStore,
  openPmix,
  type PmixClient,
} from 'tsmpi/plugin/launchers';

const PACKAGE = 'libpmix2 (Debian, Ubuntu) or pmix (Fedora)';

function load(library: string): PmixClient {
  try {
    return openPmix(library);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code !== 'ERR_DLOPEN_FAILED') throw cause;
    throw new MpiError('ERR_CONFIG', {
      problem: `the launcher announced PMIx, but libpmix cannot be loaded: ${message}`,
      remedy: `Install ${PACKAGE}, or name the launcher's own copy in boot_pmix_library.`,
    });
  }
}

function storeOf(client: PmixClient): LauncherStore {
  return {
    ...client,
    size: Number(client.get('pmix.job.size')),
    get: (key, rank) => String(client.get(key, rank)),
  };
}

export default defineComponent(Boot, {
  name: 'pmix',
  help: "Ranks that Open MPI's mpirun or srun --mpi=pmix started, through libpmix.",
  priority: 30,
  params: {
    library: param.string({ default: 'libpmix.so.2', help: 'The name or path of libpmix.' }),
  },

  probe({ library }) {
    // Under such a launcher `open` tries it, and a failure there is an error.
    if (process.env.PMIX_NAMESPACE !== undefined || hasSharedLibrary(library)) return undefined;
    return decline(`${library} is not installed; install ${PACKAGE}`);
  },

  open({ env, params }) {
    if (env.PMIX_NAMESPACE === undefined) return decline('PMIX_NAMESPACE is not set');
    const connect = (): LauncherStore => storeOf(load(params.library));
    return bootUnder({ protocol: 'PMIx', rankVariable: 'PMIX_RANK', connect });
  },
});
