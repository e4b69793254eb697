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
