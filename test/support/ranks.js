import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import { counters } from 'tsmpi';

/** How far each counter of this rank moved during `action`. */
export function counting(action) {
  const before = counters();
  action();
  const entries = Object.entries(counters()).map(([name, n]) => [name, n - (before[name] ?? 0)]);
  return Object.fromEntries(entries);
}

export function expectError(code, action, text = '') {
  expect(action).to.throw(text).with.property('code', code);
}

export function sleep(milliseconds) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Whether every element is what `valueAt` says; quicker than a deep comparison. */
export function holds(array, valueAt) {
  return array.every((value, index) => value === valueAt(index));
}

/** Each rank's counters for `action`, in rank order, with no other message among them. */
export function countingAll(world, action) {
  world.barrier();
  const moved = counting(action);
  world.barrier();
  return world.values.allgather(moved);
}

export function collectGarbage() {
  setFlagsFromString('--expose-gc');
  // The second collection waits for the first one's buffers to be freed.
  runInNewContext('gc(); gc()');
}

/** Steps that two ranks take in turn without entering the library, and so without its progress. */
export function signals(world) {
  const flags = world.allocShared(Int32Array, 16);
  return {
    raise: (flag) => Atomics.store(flags, flag, 1),
    awaitFlag(flag) {
      while (Atomics.load(flags, flag) === 0) sleep(0.2);
    },
  };
}

/** From the result of `countingAll`: the bytes of each transport that moved any, over all ranks. */
export function carried(moved) {
  const totals = {};
  for (const [name, bytes] of moved.flatMap(Object.entries)) {
    const transport = /^btl_(self|sm|xpmem|pvas|cma|hca_loopback|tcp|ofi)_bytes$/.exec(name)?.[1];
    if (transport && bytes > 0) totals[transport] = (totals[transport] ?? 0) + bytes;
  }
  return totals;
}
