import { expect } from 'chai';
import { ANY_SOURCE, BAND, defineOp, MINLOC, MpiError, SUM, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError } from '../support/ranks.js';

const doubles = (length) => new Float64Array(length);

function detachedArray() {
  const array = doubles(16);
  structuredClone(array.buffer, { transfer: [array.buffer] });
  return array;
}

/** Makes each call once, after which the next of its kind first comes to a shortcut. */
function openShortcuts(world) {
  const [one, all, counts] = [() => doubles(1), () => doubles(2), [1, 1]];
  const calls = {
    bcast: [one()],
    ...Object.fromEntries(
      ['reduce', 'allreduce', 'scan', 'exscan'].map((name) => [name, [one(), one()]]),
    ),
    reduceScatter: [all(), one()],
    gather: [one(), all()],
    gatherv: [one(), all(), counts],
    scatter: [all(), one()],
    scatterv: [all(), counts, one()],
    allgather: [one(), all()],
    allgatherv: [one(), all(), counts],
    alltoall: [all(), all()],
    alltoallv: [all(), counts, all(), counts],
  };
  for (const [name, args] of Object.entries(calls)) {
    world[name](...args);
    world[`i${name}`](...args).wait();
  }
  world.sendrecv(one(), 1 - world.rank, one());
}

/** Every call must throw `code`, and leave the communicator working. */
function refusing(code, callsOn) {
  return (world) => {
    openShortcuts(world);
    for (const call of callsOn(world)) {
      expect(call, String(call)).to.throw(MpiError).with.property('code', code);
    }
    const total = Int32Array.of(1);
    world.allreduce(total, total);
    expect(total[0]).to.equal(world.size);
    expect(world.iprobe()).to.equal(undefined);
  };
}

describeOnRanks(
  import.meta.url,
  'wrong arguments',
  { ranks: 2 },
  {
    'a rank that is none': refusing('ERR_RANK', (world) => [
      ...[2, -3, 0.5, NaN, '1', null, 1n].flatMap((rank) => [
        () => world.send(doubles(1), rank),
        () => world.issend(doubles(1), rank),
        () => world.recv(doubles(1), rank),
        () => world.iprobe(rank),
        () => world.sendrecv(doubles(1), 0, doubles(1), rank),
        () => world.values.irecv(rank),
      ]),
      () => world.send(doubles(1)),
      () => world.send(doubles(1), ANY_SOURCE),
    ]),

    'a root that is none': refusing('ERR_ROOT', (world) =>
      [2, -1, 0.5, '0'].flatMap((root) => [
        () => world.bcast(doubles(1), root),
        () => world.reduce(doubles(1), doubles(1), SUM, root),
        () => world.gather(doubles(1), doubles(2), root),
        () => world.scatterv(doubles(2), [1, 1], doubles(1), root),
        () => world.values.bcast(1, root),
        () => world.values.scatter([1, 2], root),
      ]),
    ),

    'a tag out of range': refusing('ERR_TAG', (world) => [
      () => world.send(doubles(1), 0, -1),
      ...[-2, 2 ** 31, 1.5, 'a'].flatMap((tag) => [
        () => world.isend(doubles(1), 0, tag),
        () => world.irecv(doubles(1), 0, tag),
        () => world.probe(0, tag),
      ]),
    ]),

    'a buffer that is none': refusing('ERR_BUFFER', (world) => [
      ...[[1, 2], 'text', 3, undefined, null, {}, detachedArray()].flatMap((buffer) => [
        () => world.send(buffer, 0),
        () => world.irecv(buffer),
        () => world.bcast(buffer),
        () => world.allreduce(doubles(1), buffer),
        () => world.allgather(buffer, doubles(2)),
        () => world.reduce(doubles(1), buffer, SUM, world.rank),
      ]),
      () => world.send(detachedArray().buffer, 0),
      () => world.bcast(new ArrayBuffer(8)),
      () => world.allreduce(doubles(2), new Float32Array(2)),
      () => world.values.send(() => {}, 0),
    ]),

    'lengths that do not fit': refusing('ERR_COUNT', (world) => [
      () => world.allreduce(doubles(2), doubles(3)),
      () => world.scan(doubles(2), doubles(1)),
      () => world.allreduce(doubles(3), doubles(3), MINLOC),
      () => world.reduceScatter(doubles(2), doubles(1), MINLOC),
      () => world.reduceScatter(doubles(5), doubles(2)),
      () => world.allgather(doubles(2), doubles(3)),
      () => world.gather(doubles(2), doubles(3), world.rank),
      () => world.scatter(doubles(3), doubles(2), world.rank),
      () => world.alltoall(doubles(3), doubles(3)),
      ...[
        [1],
        [1, -1],
        [1, 0.5],
        [2, 2],
        [1, 1, 1],
        undefined,
        2,
        { counts: [1, 1], offsets: [0, 9] },
        { counts: [1, 1], offsets: [0, 0] },
      ].map((counts) => () => world.allgatherv(doubles(1), doubles(3), counts)),
      () => world.values.alltoall([1]),
      () => world.explain('bcast', -1),
    ]),

    'an operator that is none, or unfit': refusing('ERR_OP', (world) => [
      ...['SUM', null, (a, b) => a + b, { ...SUM }, BAND].map(
        (op) => () => world.allreduce(doubles(1), doubles(1), op),
      ),
      () => defineOp('add'),
      () => defineOp(() => {}, { width: 0 }),
      () => world.values.allreduce(1, SUM),
    ]),

    'a communicator that is freed': refusing('ERR_COMM', (world) => {
      const freed = world.dup();
      freed.free();
      return [
        () => freed.send(doubles(1), 0),
        () => freed.barrier(),
        () => freed.values.allgather(1),
        () => freed.dup(),
        () => freed.free(),
      ];
    }),

    'other arguments': refusing('ERR_ARG', (world) => [
      () => world.split('a'),
      () => world.split(0, NaN),
      () => waitAll([{}]),
      () => world.explain('allreduse'),
    ]),

    'the message names the value and what would do'(world) {
      expectError(
        'ERR_RANK',
        () => world.send(doubles(1), 5),
        'dest is 5, but the ranks of this communicator are 0 to 1',
      );
      expectError('ERR_ARG', () => world.explain('allreduse'), 'nearest valid name is allreduce');
    },

    'waiting for oneself'(world) {
      expectError('ERR_DEADLOCK', () => world.recv(doubles(1), world.rank));
      world.send(Float64Array.of(4), world.rank);
      expect(world.recv(doubles(1), world.rank).count).to.equal(1);
      expectError('ERR_DEADLOCK', () => world.ssend(doubles(1), world.rank));
    },
  },
);
