import { operandBytes } from 'tsmpi/plugin/algorithms';
import {
  Coll,
  decline,
  defineComponent,
  param,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';

export default defineComponent(Coll, {
  name: 'template-name',
  help: 'Passes arrays along a chain of ranks, a piece at a time.',
  priority: 95,
  params: {
    piece_size: param.size({ default: 64 * 1024, min: 8, help: 'How much goes in one message.' }),
  },

  // Runs once for each communicator. It must not communicate, and all ranks must answer alike.
  open({ comm, params, counters }) {
    if (comm.size === 1) return decline('a chain needs two ranks');
    const pieces = counters.own('pieces');

    /** Cuts an array into ranges that hold whole groups of `width`. */
    function* cut(array: TypedArray, width: number): Generator<[from: number, to: number]> {
      const step =
        Math.max(1, Math.floor(params.piece_size / operandBytes({ width }, array))) * width;
      for (let from = 0; from < array.length; from += step) {
        pieces.add(1);
        yield [from, Math.min(from + step, array.length)];
      }
    }

    function bcast(buffer: TypedArray, root: number): void {
      for (const [from, to] of cut(buffer, 1)) {
        const piece = buffer.subarray(from, to);
        if (comm.rank !== root) comm.recv(piece, comm.neighbour(-1));
        if (comm.neighbour(1) !== root) comm.send(piece, comm.neighbour(1));
      }
    }

    // `send` and `recv` may be one array. Lower ranks stand on the left of the operator.
    function allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
      const last = comm.size - 1;
      for (const [from, to] of cut(send, op.width)) {
        const [mine, total] = [send.subarray(from, to), recv.subarray(from, to)];
        if (comm.rank === 0) {
          comm.send(mine, 1);
          continue;
        }
        const lower = comm.scratch.like(mine);
        comm.recv(lower, comm.rank - 1);
        op.combine(lower, mine, total);
        if (comm.rank < last) comm.send(total, comm.rank + 1);
      }
      bcast(recv, last);
    }

    // Other components do the collectives that are not here.
    return { bcast, allreduce };
  },
});
