import { expect } from 'chai';
import * as mpi from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError } from '../support/ranks.js';

const { ANY_SOURCE, BAND, defineOp, MINLOC, MpiError, strided, SUM, waitAll } = mpi;
const doubles = (length) => new Float64Array(length);

function detachedArray() {
  const array = doubles(16);
  structuredClone(array.buffer, { transfer: [array.buffer] });
  return array;
}

let window, ring;

/** Both ranks come here at the same call. */
function windowOn(world) {
  window ??= world.allocWindow(Float64Array, 4);
  window.fence();
  return window;
}

const ringOn = (world) => (ring ??= world.cart([2], { periodic: true }));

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
        () => world.values.recvFrom(rank),
        () => world.sendInit(doubles(1), rank),
        () => world.recvInit(doubles(1), rank),
        () => world.create([rank]),
        () => world.graph({ sources: [rank], destinations: [] }),
        () => ringOn(world).coordsOf(rank),
        () => windowOn(world).put(doubles(1), rank),
        () => windowOn(world).fetchAndOp(1, rank),
        () => windowOn(world).lock(rank),
      ]),
      () => world.create([0, 0]),
      () => world.send(doubles(1)),
      () => world.send(doubles(1), ANY_SOURCE),
    ]),

    'a root that is none': refusing('ERR_ROOT', (world) =>
      [2, -1, 0.5, '0'].flatMap((root) => [
        () => world.bcast(doubles(1), root),
        () => world.reduce(doubles(1), doubles(1), SUM, root),
        () => world.gather(doubles(1), doubles(2), root),
        () => world.scatterv(doubles(2), [1, 1], doubles(1), root),
        () => world.bcastInit(doubles(1), root),
        () => world.values.bcast(1, root),
        () => world.values.igather(1, root),
        () => world.values.scatter([1, 2], root),
      ]),
    ),

    'a tag out of range': refusing('ERR_TAG', (world) => [
      () => world.send(doubles(1), 0, -1),
      ...[-2, 2 ** 31, 1.5, 'a'].flatMap((tag) => [
        () => world.isend(doubles(1), 0, tag),
        () => world.irecv(doubles(1), 0, tag),
        () => world.probe(0, tag),
        () => world.sendInit(doubles(1), 0, tag),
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
        () => world.sendInit(buffer, 0),
        () => world.allreduceInit(doubles(1), buffer),
        () => ringOn(world).neighborAllgather(buffer, doubles(2)),
        () => world.window(buffer),
        () => windowOn(world).get(buffer, 0),
        () => strided(buffer, { shape: [1] }),
      ]),
      () => world.send(detachedArray().buffer, 0),
      () => world.bcast(new ArrayBuffer(8)),
      () => world.allreduce(doubles(2), new Float32Array(2)),
      () => world.values.send(() => {}, 0),
    ]),

    'a view that is wrong': refusing('ERR_BUFFER', (world) => {
      const array = doubles(8);
      const repeating = strided(array, { shape: [2], stride: [0] });
      const wrong = [
        { shape: [9] },
        { shape: [2], stride: [-1] },
        { shape: [2], offset: 7 },
        { shape: [-1] },
        { shape: [1.5] },
        { shape: 2 },
        { shape: [2], stride: [1, 1] },
        { shape: [2], stride: [NaN] },
        { shape: [2], offset: '1' },
        { shape: [2 ** 30, 2 ** 30], stride: [0, 0] },
      ];
      return [
        ...wrong.map((options) => () => strided(array, options)),
        ...wrong.map((options) => () => world.send({ data: array, ...options }, 0)),
        () => strided(array),
        () => world.irecv(repeating),
        () => world.recvInit(repeating),
        () => world.allreduce(doubles(2), repeating),
        () => world.alltoallw([array, array], [array, array.subarray(7)]),
        () => world.window(strided(array, { shape: [2], stride: [2] })),
        () => windowOn(world).get(repeating, 0),
        () => windowOn(world).put(new Int32Array(2), 0),
      ];
    }),

    'lengths that do not fit': refusing('ERR_COUNT', (world) => [
      () => world.alltoallw([doubles(1)], [doubles(1), doubles(1)]),
      () => world.alltoallw([doubles(1), doubles(1)], [doubles(2), doubles(2)]),
      () => world.reduceScatterv(doubles(3), doubles(3), [1, 2]),
      () => world.allgatherInit(doubles(2), doubles(3)),
      () => ringOn(world).neighborAlltoall(doubles(3), doubles(3)),
      () => ringOn(world).ineighborAllgather(doubles(1), doubles(3)),
      () => ringOn(world).neighborAllgathervInit(doubles(1), doubles(2), [1]),
      ...[-1, 0.5, 3, 2 ** 40].map((at) => () => windowOn(world).put(doubles(2), 0, at)),
      () => windowOn(world).compareAndSwap(0, 1, 1, 4),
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
      () => world.values.allreduce(1, 'SUM'),
      () =>
        world.values.iscan(
          1,
          defineOp(() => {}),
        ),
      () => world.allreduceInit(doubles(1), doubles(1), BAND),
      () => world.reduceScatterv(doubles(2), doubles(1), [1, 1], BAND),
      () =>
        windowOn(world).accumulate(
          doubles(1),
          0,
          0,
          defineOp(() => {}),
        ),
      () => windowOn(world).fetchAndOp(1, 0, 0, BAND),
      () => windowOn(world).accumulate(doubles(1), mpi.PROC_NULL, 0, 'SUM'),
    ]),

    'a communicator that is freed': refusing('ERR_COMM', (world) => {
      const freed = world.dup();
      freed.free();
      const closed = world.window(doubles(1));
      closed.free();
      return [
        ...['fence', 'lockAll', 'flush', 'free'].map((name) => () => closed[name]()),
        () => closed.put(doubles(1), 0),
        () => freed.barrierInit(),
        () => freed.cart([2]),
        () => freed.alltoallw([], []),
        () => freed.send(doubles(1), 0),
        () => freed.barrier(),
        () => freed.values.allgather(1),
        () => freed.dup(),
        () => freed.free(),
      ];
    }),

    'a communicator that is no grid': refusing('ERR_COMM', (world) => [
      () => world.shift(0),
      () => world.neighborAlltoall(doubles(2), doubles(2)),
      () => world.graph({ sources: [], destinations: [] }).coords,
    ]),

    "a window's call out of turn"(world) {
      const win = world.window(new Int32Array(1));
      expectError('ERR_ARG', () => win.put(new Int32Array(1), 0), 'neither a fence nor a lock');
      expectError('ERR_ARG', () => win.unlock(0), 'does not hold');
      expectError('ERR_ARG', () => win.unlockAll(), 'has not called lockAll');
      win.lock(world.rank);
      expectError('ERR_ARG', () => win.lock(world.rank), 'already');
      for (const name of ['fence', 'free', 'lockAll']) {
        expectError('ERR_ARG', () => win[name](), `Call unlock(${world.rank}) first`);
      }
      for (const value of [0.5, 1n, '1']) {
        expectError('ERR_ARG', () => win.fetchAndOp(value, world.rank), 'no element');
      }
      expectError('ERR_ARG', () => win.compareAndSwap(2 ** 32, 1, world.rank), 'no element');
      win.unlock(world.rank);
      win.free();
      const mine = world.rank === 0 ? doubles(1) : new Int32Array(2);
      expectError('ERR_MISMATCH', () => world.window(mine), 'Float64Array on rank 0');
    },

    'other arguments': refusing('ERR_ARG', (world) => [
      ...[[3], [0], [1.5], 2].map((dims) => () => world.cart(dims)),
      () => world.cart([2], { periodic: [true, true] }),
      () => ringOn(world).shift(1),
      () => ringOn(world).sub([]),
      () => world.graph(),
      () => world.create(1),
      () => windowOn(world).lock(0, true),
      () => windowOn(world).lock(0, { share: true }),
      () => strided(doubles(4), { shape: [2], step: [2] }),
      ...['testAll', 'testAny', 'waitSome', 'testSome'].map((name) => () => mpi[name]([{}])),
      () => mpi.startAll([world.isend(doubles(1), mpi.PROC_NULL)]),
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
