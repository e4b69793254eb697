// A program that draws each call's kind, type, length, offsets and root from one seeded sequence.
// peers/mixed.c makes the same calls.
import { type Communicator, SUM, waitAll, wtime } from 'tsmpi';
import type { Reply } from '../protocol.js';
import type { Trial } from './serve.js';

type Numbers = Float64Array | Float32Array | Int32Array | Uint8Array;

const TYPES = [Float64Array, Float32Array, Int32Array, Uint8Array];
const SEED = 20_231;
const LINE_BYTES = 64;
const CHECKED_CALLS = 300;

const enum Kind {
  Send,
  Sendrecv,
  Halo,
  Barrier,
  Bcast,
  Reduce,
  Allreduce,
  Iallreduce,
  ReduceScatter,
  Gather,
  Scatter,
  Allgather,
  Allgatherv,
  Alltoall,
  Alltoallv,
  Count,
}

/** The two arrays of one type, each with a view of its bytes. */
interface Pool {
  readonly send: Numbers;
  readonly recv: Numbers;
  readonly sendBytes: Uint8Array;
  readonly recvBytes: Uint8Array;
}

/** Small enough for sums to be exact in every type but bytes, where they wrap. */
function inputOf(rank: number, i: number): number {
  return rank + 1 + (i % 13);
}

export class MixedTrial implements Trial {
  /** Keeps the reads from being optimised away. */
  sink = 0;
  private state = SEED;
  private readonly pools: readonly Pool[];
  private readonly counts: number[];

  /** A block has up to `bytes` bytes, and an array begins up to that far into its pool. */
  constructor(
    private readonly world: Communicator,
    private readonly bytes: number,
  ) {
    this.counts = Array<number>(world.size).fill(0);
    this.pools = TYPES.map((Type) => {
      const length = ((world.size + 1) * bytes) / Type.BYTES_PER_ELEMENT;
      const [send, recv] = [new Type(length).fill(1), new Type(length).fill(1)];
      const [sendBytes, recvBytes] = [new Uint8Array(send.buffer), new Uint8Array(recv.buffer)];
      return { send, recv, sendBytes, recvBytes };
    });
  }

  timeBatch(calls: number): number {
    this.world.barrier();
    const start = wtime();
    for (let call = 0; call < calls; call++) this.call(call, false);
    return ((wtime() - start) / calls) * 1e6;
  }

  check(): Reply {
    let right = true;
    for (let call = 0; call < CHECKED_CALLS; call++) right = this.call(call, true) && right;
    return { right };
  }

  /** Marsaglia's xorshift. */
  private draw(below: number): number {
    let state = this.state;
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    this.state = state;
    return (state >>> 2) % below;
  }

  /** Returns false if it `checks`, and the result is wrong. */
  private call(call: number, checks: boolean): boolean {
    const { rank, size } = this.world;
    const kind: Kind = this.draw(Kind.Count);
    const pool = this.pools[this.draw(TYPES.length)];
    const unit = pool.send.BYTES_PER_ELEMENT;
    const most = this.bytes / unit;
    const length = 1 + this.draw(most);
    const sendAt = this.draw(most);
    const recvAt = this.draw(most);
    const root = this.draw(size);
    const sent = length * blocksSent(kind, rank === root, size);
    const received = length * blocksReceived(kind, (rank + size - root) % size, size);
    const send = pool.send.subarray(sendAt, sendAt + sent);
    const recv = pool.recv.subarray(recvAt, recvAt + received);

    if (checks) {
      for (let i = 0; i < sent; i++) send[i] = inputOf(rank, i);
      recv.fill(0);
    } else writeLines(pool.sendBytes, sendAt * unit, sent * unit, call);
    this.communicate(kind, send, recv, length, root);
    if (checks) return this.holds(kind, recv, length, root);
    this.sink ^= readLines(pool.recvBytes, recvAt * unit, received * unit);
    return true;
  }

  private communicate(
    kind: Kind,
    send: Numbers,
    recv: Numbers,
    length: number,
    root: number,
  ): unknown {
    const { world, counts } = this;
    const { rank, size } = world;
    const next = (rank + 1) % size;
    const previous = (rank + size - 1) % size;
    switch (kind) {
      case Kind.Send:
        if (rank === root) return world.send(send, next, 0);
        return previous === root && world.recv(recv, root, 0);
      case Kind.Sendrecv:
        return world.sendrecv(send, next, recv, previous, 0, 0);
      case Kind.Halo:
        return waitAll([world.irecv(recv, previous, 0), world.isend(send, next, 0)]);
      case Kind.Barrier:
        return world.barrier();
      case Kind.Bcast:
        return world.bcast(rank === root ? send : recv, root);
      case Kind.Reduce:
        return world.reduce(send, recv, SUM, root);
      case Kind.Allreduce:
        return world.allreduce(send, recv, SUM);
      case Kind.Iallreduce:
        return world.iallreduce(send, recv, SUM).wait();
      case Kind.ReduceScatter:
        return world.reduceScatter(send, recv, SUM);
      case Kind.Gather:
        return world.gather(send, recv, root);
      case Kind.Scatter:
        return world.scatter(send, recv, root);
      case Kind.Allgather:
        return world.allgather(send, recv);
      case Kind.Allgatherv:
        return world.allgatherv(send, recv, counts.fill(length));
      case Kind.Alltoall:
        return world.alltoall(send, recv);
      default:
        return world.alltoallv(send, counts.fill(length), recv, counts);
    }
  }

  private holds(kind: Kind, recv: Numbers, length: number, root: number): boolean {
    const { rank, size } = this.world;
    const from = blocksSent(kind, true, size) > 1 ? rank * length : 0;
    const isSum = kind >= Kind.Reduce && kind <= Kind.ReduceScatter;
    const mask = recv.BYTES_PER_ELEMENT === 1 ? 0xff : -1;
    return recv.every((value: number, i: number) => {
      let owner = Math.floor(i / length);
      if (kind <= Kind.Halo) owner = (rank + size - 1) % size;
      if (kind === Kind.Bcast || kind === Kind.Scatter) owner = root;
      const input = (of: number): number => inputOf(of, from + (i % length));
      return value === ((isSum ? (size * (input(0) + input(size - 1))) / 2 : input(owner)) & mask);
    });
  }
}

function blocksSent(kind: Kind, isRoot: boolean, size: number): number {
  if (kind === Kind.Barrier) return 0;
  if (kind === Kind.Send || kind === Kind.Bcast) return isRoot ? 1 : 0;
  if (kind === Kind.Scatter) return isRoot ? size : 0;
  return kind === Kind.ReduceScatter || kind >= Kind.Alltoall ? size : 1;
}

function blocksReceived(kind: Kind, afterRoot: number, size: number): number {
  if (kind === Kind.Barrier) return 0;
  if (kind === Kind.Send) return afterRoot === 1 ? 1 : 0;
  if (kind === Kind.Bcast) return afterRoot === 0 ? 0 : 1;
  if (kind === Kind.Reduce) return afterRoot === 0 ? 1 : 0;
  if (kind === Kind.Gather) return afterRoot === 0 ? size : 0;
  return kind >= Kind.Allgather ? size : 1;
}

/** Changes the lowest byte of one element in each line, which leaves a number an ordinary one. */
function writeLines(bytes: Uint8Array, at: number, length: number, value: number): void {
  for (let i = at; i < at + length; i += LINE_BYTES) bytes[i] = value;
}

function readLines(bytes: Uint8Array, at: number, length: number): number {
  let sum = 0;
  for (let i = at; i < at + length; i += LINE_BYTES) sum ^= bytes[i];
  return sum;
}
