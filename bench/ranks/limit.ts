// What the hardware allows two ranks: flags and copies in shared memory, with no matching or checks.
// With --memcpy, each call is just a copy by rank 0.
import { init, wtime } from 'tsmpi';
import type { Opening } from '../protocol.js';
import { serve, type Trial } from './serve.js';

/** Flags lie this far apart, beyond the reach of the adjacent-line prefetcher. */
const SLOT_BYTES = 256;
/** From here, the sender copies half of the message. */
const SPLIT_DOUBLES = 4096;

const world = await init();
const { rank } = world;
const peer = 1 - rank;
const flags = world.allocShared(Int32Array, (2 * SLOT_BYTES) / 4);
const inline = new Float64Array(flags.buffer, flags.byteOffset, (2 * SLOT_BYTES) / 8);
let posted = 0;
let seen = 0;

function post(): void {
  Atomics.store(flags, (rank * SLOT_BYTES) / 4, (posted = (posted + 1) | 0));
}

function awaitPeer(): void {
  seen = (seen + 1) | 0;
  while (((Atomics.load(flags, (peer * SLOT_BYTES) / 4) - seen) | 0) < 0);
}

function meet(): void {
  post();
  awaitPeer();
}

type Step = (call: number) => void;

/** `sends[r]` goes to `recvs[1 - r]`. */
function transfer(sends: Float64Array[], recvs: Float64Array[]): Step {
  const [send, recv, incoming] = [sends[rank], recvs[rank], sends[peer]];
  const { length } = send;
  if (length >= SPLIT_DOUBLES) {
    const from = rank * (length >> 1);
    const halves = sends.map((array) => array.subarray(from, rank === 0 ? length >> 1 : length));
    return (call) => {
      recvs[1 - (call % 2)].set(halves[call % 2], from);
      meet();
    };
  }
  return (call) => {
    if (call % 2 === rank) {
      // One double shares the flag's cache line.
      if (length === 1) inline[(rank * SLOT_BYTES) / 8 + 1] = send[0];
      return post();
    }
    awaitPeer();
    if (length === 1) recv[0] = inline[(peer * SLOT_BYTES) / 8 + 1];
    else recv.set(incoming);
  };
}

function open({ workload, length }: Opening): Trial {
  const make = (): Float64Array => world.allocShared(Float64Array, Math.max(length, 1));
  const [sends, recvs] = [
    [make(), make()],
    [make(), make()],
  ];
  sends[rank].fill(rank + 1);
  const isMemcpy = process.argv.includes('--memcpy');
  const copy: Step = () => (rank === 0 ? recvs[0].set(sends[1]) : undefined);
  const step = workload === 'barrier' ? meet : isMemcpy ? copy : transfer(sends, recvs);
  const timeBatch = (calls: number): number => {
    meet();
    const start = wtime();
    for (let call = 0; call < calls; call++) step(call);
    return ((wtime() - start) / calls) * 1e6;
  };
  return {
    timeBatch,
    check() {
      recvs[rank].fill(-1);
      timeBatch(2);
      const receives = workload !== 'barrier' && (rank === 0 || !isMemcpy);
      return { right: !receives || recvs[rank].every((value) => value === peer + 1) };
    },
  };
}

await serve(rank, open);
