// What it costs to read cache lines: one after another, and in runs.
import { copyBytes } from '../../../framework/memory/copy.js';
import { CACHE_LINE_BYTES } from '../../../framework/memory/region.js';
import type { Communicator } from '../../../framework/mpi/communicator.js';
import { SUM } from '../../../framework/mpi/operators.js';
import type { Calibration, PeerCosts } from '../calibration.js';
import type { Stopwatch } from './stopwatch.js';

/** Two lines apart, because CPUs fetch them in pairs. */
const STRIDE = (2 * CACHE_LINE_BYTES) / Int32Array.BYTES_PER_ELEMENT;
const PEER_HOPS = 512;
const OWN_HOPS = 4096;
const RUN_LINES = 1024;
const RUN_BYTES = RUN_LINES * CACHE_LINE_BYTES;

/** One cycle through `count` places in random order (Sattolo), which no prefetcher can follow. */
function randomCycle(count: number): Int32Array {
  const next = new Int32Array(count).map((_, place) => place);
  for (let place = count - 1; place > 0; place--) {
    const other = Math.floor(Math.random() * place);
    [next[place], next[other]] = [next[other], next[place]];
  }
  return next;
}

function layChain(words: Int32Array, cycle: Int32Array): void {
  for (let place = 0; place < cycle.length; place++) words[place * STRIDE] = cycle[place] * STRIDE;
}

/** Each load needs the result of the last, so their latencies add up. */
function follow(words: Int32Array, from: number, hops: number): number {
  let at = from;
  for (let hop = 0; hop < hops; hop++) at = words[at];
  return at;
}

/** The time to read a line of a working set of `bytes`. */
export function ownLineCost(alone: Communicator, watch: Stopwatch, bytes: number): number {
  const words = new Int32Array(bytes / Int32Array.BYTES_PER_ELEMENT);
  layChain(words, randomCycle(words.length / STRIDE));
  let at = 0;
  const run = (): void => void (at = follow(words, at, OWN_HOPS));
  return watch.time(alone, 'chain', { run }) / OWN_HOPS;
}

function peerLineCost(pair: Communicator, watch: Stopwatch): number {
  const words = pair.allocShared(Int32Array, PEER_HOPS * STRIDE);
  const cycle = randomCycle(PEER_HOPS);
  let at = 0;
  const time = watch.time(pair, 'peer chain', {
    prepare: () => void (pair.rank === 1 && layChain(words, cycle)),
    run: () => void (pair.rank === 0 && (at = follow(words, at, PEER_HOPS))),
  });
  return time / PEER_HOPS;
}

type Read = (own: Float64Array, peers: Float64Array, bytes: number) => void;

/** The first `readers` ranks each read `bytes` that the next rank has just written. */
function readCost(
  comm: Communicator,
  watch: Stopwatch,
  { readers, bytes, read }: { readers: number; bytes: number; read: Read },
): number {
  const length = RUN_BYTES / Float64Array.BYTES_PER_ELEMENT;
  const all = comm.allocShared(Float64Array, comm.size * length);
  const areaOf = (rank: number): Float64Array => all.subarray(rank * length, (rank + 1) * length);
  const [written, peers] = [areaOf(comm.rank), areaOf((comm.rank + 1) % comm.size)];
  const own = new Float64Array(length);
  let value = 0;
  return watch.time(comm, read.name, {
    prepare: () => written.fill(++value),
    run: () => void (comm.rank < readers && read(own, peers, bytes)),
  });
}

const copy: Read = (own, peers, bytes) => copyBytes(own, 0, peers, 0, bytes);
const combine: Read = (own, peers) => SUM.combine(peers, own, own);

export function peerCosts(pair: Communicator, watch: Stopwatch): PeerCosts {
  const one = readCost(pair, watch, { readers: 1, bytes: CACHE_LINE_BYTES, read: copy });
  const perLineOf = (readers: number): number => {
    const run = readCost(pair, watch, { readers, bytes: RUN_BYTES, read: copy });
    return Math.max(0, run - one) / (RUN_LINES - 1);
  };
  const perLine = perLineOf(1);
  return {
    line: peerLineCost(pair, watch),
    link: { startup: Math.max(0, one - perLine), perLine, perSharedLine: perLineOf(2) / 2 },
  };
}

export function combineCost(pair: Communicator, watch: Stopwatch): number {
  return readCost(pair, watch, { readers: 2, bytes: RUN_BYTES, read: combine }) / RUN_BYTES;
}

/** For each line that both ranks copy at once, from an array that they have just written. */
export function copyCosts(pair: Communicator, watch: Stopwatch): Calibration['copies'] {
  const shared = pair.allocShared(Uint8Array, pair.size * RUN_BYTES);
  const [source, target] = [new Uint8Array(RUN_BYTES), new Uint8Array(RUN_BYTES)];
  let value = 0;
  const prepare = (): void => {
    copyBytes(target, 0, shared, (1 - pair.rank) * RUN_BYTES, RUN_BYTES);
    source.fill(++value);
  };
  const perLineInto = (array: Uint8Array, at: number): number => {
    const [one, all] = [CACHE_LINE_BYTES, RUN_BYTES].map((bytes) =>
      watch.time(pair, 'copy out', { prepare, run: () => copyBytes(array, at, source, 0, bytes) }),
    );
    return Math.max(0, all - one) / (RUN_LINES - 1);
  };
  return { stage: perLineInto(shared, pair.rank * RUN_BYTES), own: perLineInto(target, 0) };
}
