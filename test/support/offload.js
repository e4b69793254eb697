import { expect } from 'chai';
import { holds, sleep } from './ranks.js';

export const LARGE = 512 * 1024;

export function filled(value, bytes = LARGE) {
  return new Uint8Array(bytes).fill(value);
}

/** The adapter cannot take it, as a real one cannot take a non-contiguous buffer. */
export function unpinnable(bytes = LARGE) {
  return new Uint8Array(new ArrayBuffer(bytes, { maxByteLength: bytes }));
}

export function expectFilled(buffer, value) {
  expect(
    holds(buffer, () => value),
    `the buffer holds only ${value}`,
  ).to.equal(true);
}

/** Waits without calling the library and without a turn of the event loop. */
export function stayOutsideUntil(condition) {
  const deadline = Date.now() + 20_000;
  while (!condition() && Date.now() < deadline) sleep(0.5);
  expect(condition(), 'it has happened outside the library').to.equal(true);
}

/** The payload lands in order, so its last byte comes last. */
export function awaitLanding(buffer, value) {
  stayOutsideUntil(() => buffer.at(-1) === value);
}

/**
 * Returns a function that runs a step on one rank while the others stay outside the library. All
 * ranks call it alike, and it returns the step's result on that rank.
 */
export function turns(world) {
  const counter = world.allocShared(Int32Array, 1);
  let taken = 0;
  const meet = () => {
    taken += world.size;
    Atomics.add(counter, 0, 1);
    stayOutsideUntil(() => Atomics.load(counter, 0) >= taken);
  };
  world.barrier();
  meet();
  return (rank, step) => {
    const result = world.rank === rank ? step() : undefined;
    meet();
    return result;
  };
}
