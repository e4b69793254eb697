import { type Communicator, defineOp, MAX, SUM, type TypedArray, waitAll } from 'tsmpi';

const TYPES = [
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint8Array,
  BigInt64Array,
];

/** Uses the library as a varied program does, so that V8 cannot specialise it for one benchmark. */
export function mixTypesAndCalls(world: Communicator): void {
  const next = (world.rank + 1) % world.size;
  const ops = [SUM, MAX, defineOp(() => {})];
  const arrays = [1, 5, 100, 3000, 20_000].flatMap((length): TypedArray[][] => [
    ...TYPES.map((type) => [new type(length), new type(length)]),
    [Buffer.alloc(length), Buffer.alloc(length)],
  ]);
  for (let round = 0; round < 60; round++) {
    for (const [send, recv] of arrays) {
      world.sendrecv(send, next, recv);
      waitAll([world.irecv(recv), world.isend(send, next, round)]);
      if (world.rank === 0) world.send(send, 1);
      if (world.rank === 1) world.recv(recv, 0);
      world.allreduce(send, recv, ops[round % ops.length]);
      world.bcast(recv, round % world.size);
    }
    world.values.allgather({ round });
  }
}
