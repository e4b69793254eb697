import { MpiError, messageOf } from '../../../framework/base/errors.js';
import type { BootContext, BootModule } from '../../../framework/boot/contract.js';
import { FailureWatch } from './failure-watch.js';
import { daemonPid, nodeIdentity } from './host.js';

const ANNOUNCEMENTS = ['PMI_FD', 'PMI_PORT', 'PMIX_NAMESPACE'];
/** All that srun says when it offers no PMI. */
const SLURM_TASKS = 'SLURM_STEP_NUM_TASKS';
/** A launcher that is told to abort drops the output that it has not yet passed on. */
const OUTPUT_GRACE_MILLISECONDS = 100;

/** What every cluster launcher offers: a store of texts that all ranks share. All calls block. */
export interface LauncherStore {
  readonly rank: number;
  readonly size: number;
  /** Both texts hold only letters, digits, `-` and `_`. */
  put(key: string, value: string): void;
  /** Returns once all ranks have called it. What they put before can then be got. */
  fence(): void;
  get(key: string, rank: number): string;
  finalize(): void;
  abort(status: number): void;
}

export interface ClusterLauncher {
  /** The protocol's name, for messages. */
  readonly protocol: string;
  /** The variable that the launcher gives to the ranks alone. */
  readonly rankVariable: string;
  connect(): LauncherStore;
}

/** The variable, with its value, by which a cluster's launcher shows that it started this process. */
export function launcherAnnouncement(env: BootContext['env']): string | undefined {
  const name = ANNOUNCEMENTS.find((variable) => env[variable] !== undefined);
  if (name !== undefined) return `${name}=${env[name]}`;
  return Number(env[SLURM_TASKS]) > 1 ? `${SLURM_TASKS}=${env[SLURM_TASKS]}` : undefined;
}

/** Or a child that uses MPI would take itself for this rank. */
function hideLauncherFromChildren(): void {
  for (const name of Object.keys(process.env)) {
    if (/^PMIX?_/.test(name) || name === SLURM_TASKS) delete process.env[name];
  }
}

/** Makes a boot module from a launcher's store. A launcher that fails is an error. */
export function bootUnder({ protocol, rankVariable, connect }: ClusterLauncher): BootModule {
  function asking<Result>(step: () => Result): Result {
    try {
      return step();
    } catch (cause) {
      if (cause instanceof MpiError) throw cause;
      const problem = `the launcher announced ${protocol}, but that failed: ${messageOf(cause)}`;
      throw new MpiError('ERR_CONFIG', { problem, cause });
    }
  }

  const store = asking(connect);
  const failure = new FailureWatch(store.rank, abort);
  hideLauncherFromChildren();
  let rounds = 0;

  function abort(status: number): never {
    failure.stop();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, OUTPUT_GRACE_MILLISECONDS);
    try {
      store.abort(status);
    } catch {
      // The launcher is gone already.
    }
    process.exit(status);
  }

  function exchange<Card>(mine: Card): Card[] {
    const key = `tsmpi-${rounds++}`;
    store.put(key, Buffer.from(JSON.stringify(mine)).toString('base64url'));
    store.fence();
    return Array.from(
      { length: store.size },
      (_, rank) => JSON.parse(Buffer.from(store.get(key, rank), 'base64url').toString()) as Card,
    );
  }

  return {
    rank: store.rank,
    size: store.size,
    node: nodeIdentity(),
    launcherPid: daemonPid(rankVariable),
    exchange: async (mine) => asking(() => exchange(mine)),
    finalize() {
      failure.stop();
      asking(() => store.finalize());
    },
    abort,
  };
}
