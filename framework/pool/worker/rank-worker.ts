import { performance } from 'node:perf_hooks';
import { MpiError } from '../../base/errors.js';
import type { SegmentHandle } from '../../memory/segment.js';
import type { Communicator } from '../../mpi/communicator.js';
import { Batch, receiveBatch } from '../batch.js';
import { Kind, NO_PAYLOAD } from '../protocol.js';
import { BorrowedArrays } from '../shared-arrays.js';
import { Work } from '../task.js';
import { Runner } from './runner.js';

/** Runs the batches that rank 0 sends, until that closes its pool or ends. */
export async function serveRankZero(
  comm: Communicator,
  tasks: Runner['tasks'],
  heap: SegmentHandle | undefined,
): Promise<void> {
  const answers = new Batch();
  const sharing = new BorrowedArrays(heap, (kind, at) => answers.add(kind, at, NO_PAYLOAD));
  const runner = new Runner(sharing, answers.add.bind(answers));
  runner.tasks = tasks;
  try {
    for (;;) {
      const messages = await receiveBatch(comm, 0, sharing);
      const end = performance.now() + Work.Overdue / 1000;
      for (const message of messages) {
        if (message.kind === Kind.Close) return comm.free();
        runner.take(message);
        const running = runner.run();
        if (running !== undefined) await running;
        if (performance.now() > end) break;
      }
      await comm.isend(answers.take(), 0);
    }
  } catch (error) {
    if (!(error instanceof MpiError) || error.code !== 'ERR_PEER_EXITED') throw error;
  } finally {
    sharing.close();
  }
}
