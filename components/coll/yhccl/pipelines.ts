import { partsOf } from 'tsmpi/plugin/algorithms';
import { byteLengthOf, type TypedArray } from 'tsmpi/plugin/contract';
import type { Rounds } from './rounds.js';

// After each barrier one buffer is drained while the other is filled.

export function bcast(rounds: Rounds, buffer: TypedArray, root: number): void {
  const { comm, sliceBytes } = rounds;
  const bytes = byteLengthOf(buffer);
  const workingSet = bytes * comm.size + 2 * sliceBytes;
  for (let offset = 0; offset === 0 || offset < bytes; offset += sliceBytes) {
    const length = Math.min(sliceBytes, bytes - offset);
    rounds.begin(bytes);
    if (comm.rank === root) rounds.traffic.copyIn(rounds.buffer, buffer, offset, length);
    rounds.barrier();
    if (comm.rank !== root) rounds.copyOut(rounds.buffer, buffer, offset, length, workingSet);
  }
}

export function allgather(rounds: Rounds, send: TypedArray, recv: TypedArray): void {
  const { comm, sliceBytes } = rounds;
  const bytes = byteLengthOf(send);
  const workingSet = comm.size * (bytes + bytes * comm.size + 2 * sliceBytes);
  for (let offset = 0; offset === 0 || offset < bytes; offset += sliceBytes) {
    const length = Math.min(sliceBytes, bytes - offset);
    rounds.begin(bytes);
    rounds.traffic.copyIn(rounds.buffer + comm.rank * sliceBytes, send, offset, length);
    rounds.barrier();
    for (let distance = 1; distance < comm.size; distance++) {
      const owner = comm.neighbour(distance);
      const slot = rounds.buffer + owner * sliceBytes;
      rounds.copyOut(slot, recv, owner * bytes + offset, length, workingSet);
    }
  }
  comm.copy(partsOf(recv, comm.size, comm.rank), send);
}
