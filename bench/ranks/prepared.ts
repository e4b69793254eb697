// The workloads that first make views, a grid, requests or a window. peers/prepared.c has the same.
import {
  type Communicator,
  type PersistentRequest,
  startAll,
  strided,
  type StridedView,
  waitAll,
  type Window,
} from 'tsmpi';
import { type Arrays, inputOf, type Pattern, type PatternMaker } from './pattern.js';

/** A matrix of 64 columns and a halo. */
const ROW_LENGTH = 66;
/** A face is one of so many planes of a 3-D array, across its middle axis. */
const PLANES = 5;
const LONGEST_RUN = 128;
const UNTOUCHED = -1;

function ringOf({ rank, size }: Communicator): { previous: number; next: number } {
  return { previous: (rank + size - 1) % size, next: (rank + 1) % size };
}

function sumOf({ size }: Communicator, i: number): number {
  return (size * (inputOf(0, i) + inputOf(size - 1, i))) / 2;
}

/** A halo exchange of `run` elements in each `period`. */
function stridedHalo(world: Communicator, length: number, run: number, period: number): Pattern {
  const { previous, next } = ringOf(world);
  let views: StridedView[];
  return {
    sendBlocks: period / run,
    recvBlocks: period / run,
    spacing: { run, period },
    open({ send, recv }) {
      views = [send, recv].map((array) =>
        strided(array, { shape: [length / run, run], stride: [period, 1] }),
      );
    },
    step: () => waitAll([world.irecv(views[1], previous, 0), world.isend(views[0], next, 0)]),
    expected: (i) => (i % period < run ? inputOf(previous, i) : UNTOUCHED),
  };
}

function repeating(
  prepare: (arrays: Arrays) => PersistentRequest[],
  expected: Pattern['expected'],
): Pattern {
  let requests: PersistentRequest[];
  return {
    open: (arrays) => (requests = prepare(arrays)),
    step() {
      if (requests.length === 1) return requests[0].start().wait();
      startAll(requests);
      return waitAll(requests);
    },
    close: () => requests.forEach((request) => request.free()),
    expected,
  };
}

type Access = (win: Window<Float64Array>, arrays: Arrays, target: number) => void;

/** Each rank works on the next one's window. An `epoch` lasts for all calls. */
function oneSided(
  world: Communicator,
  epoch: 'lockAll' | 'fence' | undefined,
  access: Access,
  expected: Pattern['expected'] = (i) => inputOf(ringOf(world).previous, i),
  exposed: 'send' | 'recv' = 'recv',
): Pattern {
  const { next } = ringOf(world);
  let win: Window<Float64Array>;
  return {
    open(arrays) {
      win = world.window(arrays[exposed]);
      if (epoch !== undefined) win[epoch]();
    },
    step: (arrays) => access(win, arrays, next),
    settle: () => world.barrier(),
    close() {
      if (epoch === 'lockAll') win.unlockAll();
      win.free();
    },
    expected,
  };
}

function summed(world: Communicator): Pattern['expected'] {
  return (i) => UNTOUCHED + inputOf(ringOf(world).previous, i);
}

export const PREPARED: Record<string, PatternMaker> = {
  column: (world, { length }) => stridedHalo(world, length, 1, ROW_LENGTH),

  face(world, { length }) {
    let run = 1;
    while (run < LONGEST_RUN && 4 * run * run <= length && length % (2 * run) === 0) run *= 2;
    return stridedHalo(world, length, run, PLANES * run);
  },

  neighborAlltoall(world, { length }) {
    const { previous, next } = ringOf(world);
    const ring = world.cart([world.size], { periodic: true })!;
    return {
      sendBlocks: 2,
      recvBlocks: 2,
      step: ({ send, recv }) => ring.neighborAlltoall(send, recv),
      close: () => ring.free(),
      expected: (i) => (i < length ? inputOf(previous, i + length) : inputOf(next, i - length)),
    };
  },

  alltoallw(world, { length }) {
    const { rank, size } = world;
    const blocksOf = (array: Float64Array): Float64Array[] =>
      Array.from({ length: size }, (_, at) => array.subarray(at * length, (at + 1) * length));
    let blocks: Float64Array[][];
    return {
      sendBlocks: size,
      recvBlocks: size,
      open: ({ send, recv }) => (blocks = [send, recv].map(blocksOf)),
      step: () => world.alltoallw(blocks[0], blocks[1]),
      expected: (i) => inputOf(Math.floor(i / length), rank * length + (i % length)),
    };
  },

  reduceScatterv(world, { length }) {
    const counts = Array<number>(world.size).fill(length);
    return {
      sendBlocks: world.size,
      step: ({ send, recv }) => world.reduceScatterv(send, recv, counts),
      expected: (i) => sumOf(world, world.rank * length + i),
    };
  },

  'persistent-halo'(world) {
    const { previous, next } = ringOf(world);
    return repeating(
      ({ send, recv }) => [world.recvInit(recv, previous, 0), world.sendInit(send, next, 0)],
      (i) => inputOf(previous, i),
    );
  },

  'persistent-allreduce': (world) =>
    repeating(
      ({ send, recv }) => [world.allreduceInit(send, recv)],
      (i) => sumOf(world, i),
    ),

  put: (world) =>
    oneSided(world, 'lockAll', (win, { send }, target) => {
      win.put(send, target);
      win.flush(target);
    }),

  get(world) {
    const get: Access = (win, { recv }, target) => {
      win.get(recv, target);
      win.flush(target);
    };
    return oneSided(world, 'lockAll', get, (i) => inputOf(ringOf(world).next, i), 'send');
  },

  accumulate(world) {
    const accumulate: Access = (win, { send }, target) => {
      win.accumulate(send, target);
      win.flush(target);
    };
    return oneSided(world, 'lockAll', accumulate, summed(world));
  },

  'fetch-and-op': (world) =>
    oneSided(
      world,
      'lockAll',
      (win, { send }, target) => win.fetchAndOp(send[0], target),
      summed(world),
    ),

  'lock-put': (world) =>
    oneSided(world, undefined, (win, { send }, target) => {
      win.lock(target);
      win.put(send, target);
      win.unlock(target);
    }),

  'fence-put': (world) =>
    oneSided(world, 'fence', (win, { send }, target) => {
      win.put(send, target);
      win.fence();
    }),
};
