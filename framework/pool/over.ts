import { MpiError, show } from '../base/errors.js';
import { Communicator } from '../mpi/communicator.js';
import { Desk } from './desk.js';
import { Dispatcher } from './dispatcher.js';
import { createPool, Pool } from './pool.js';
import { RankStaff } from './rank-staff.js';
import { OwnArrays } from './shared-arrays.js';
import { type AnyModule, importTasks, locateModule } from './task-module.js';
import { revived, sendable } from './thrown.js';
import { serveRankZero } from './worker/rank-worker.js';

/**
 * A pool whose workers are the other ranks of a communicator, on any number of nodes. All ranks must
 * call it. Rank 0 gets the pool; on the others it resolves to `undefined` once that is closed.
 */
export async function poolOver<Module = AnyModule>(
  communicator: Communicator,
  module: string | URL,
): Promise<Pool<Module> | undefined> {
  if (!(communicator instanceof Communicator)) {
    const problem = `${show(communicator)} is not a communicator`;
    throw new MpiError('ERR_COMM', { problem, remedy: 'Give the result of await init().' });
  }
  const { rank, size } = communicator;
  if (size === 1) return createPool(module, { workers: 1 });
  const load = async (): ReturnType<typeof importTasks> => {
    const path = locateModule(module);
    return importTasks(path, path);
  };
  const [loaded] = await Promise.allSettled([rank > 0 ? load() : new Map()]);
  // After this no rank is late, so the blocking calls are short.
  await communicator.ibarrier();
  const comm = communicator.dup();
  const { runtime, group } = comm.internals();
  const canShare = rank === 0 && group.members.every((member) => runtime.job.isLocal(member));
  const arrays = canShare ? OwnArrays.get(runtime.configuration.core('mpi_heap_size')) : undefined;
  const cards = comm.values.allgather({
    heap: arrays?.handle,
    names: loaded.status === 'fulfilled' ? ([...loaded.value.keys()] as string[]) : undefined,
    error: loaded.status === 'rejected' ? sendable(loaded.reason) : undefined,
  });
  if (loaded.status === 'rejected') throw loaded.reason;
  for (const { names, error } of cards) if (names === undefined) throw revived(error);

  if (rank > 0) return void (await serveRankZero(comm, loaded.value, cards[0].heap));
  const dispatcher = new Dispatcher((own) => new RankStaff(own, comm));
  return new Pool(new Desk(dispatcher, { noun: 'pool', names: cards[1].names!, arrays }));
}
