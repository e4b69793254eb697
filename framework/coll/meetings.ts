import { ANY_SOURCE } from '../base/constants.js';
import type { OperationName } from '../base/operations.js';
import type { CollComm } from './comm.js';

/** Those whose every result depends on every rank, unless there is no data. */
const WITH_ALL: readonly OperationName[] = ['allreduce', 'allgather', 'alltoall', 'reduceScatter'];

export function isMeeting(operation: OperationName, bytes: number): boolean {
  return operation === 'barrier' || (bytes > 0 && WITH_ALL.includes(operation));
}

/** Counts a communicator's meetings: the collectives that no rank leaves before all have entered. */
export class Meetings {
  entered = 0;
  /** After a call has failed, this rank may have left a meeting alone. */
  isReliable = true;

  constructor(readonly comm: CollComm) {}

  /** Lets the members go on that this rank's flow control holds up, as its collective would in turn. */
  releaseSenders(): void {
    this.comm.channel.obstacleAt(ANY_SOURCE, 'entering this collective');
  }
}
