import { existsSync, readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';

export const TASKS = new URL('./tasks.mjs', import.meta.url);
export const TEAM_TASKS = new URL('./team-tasks.mjs', import.meta.url);

export const range = (length) => Array.from({ length }, (_, index) => index);

export function rejection(promise) {
  return promise.then(
    () => expect.fail('the promise was fulfilled'),
    (error) => error,
  );
}

export async function expectRejection(promise, code, text = '') {
  const error = await rejection(promise);
  expect(error.code, error.stack).to.equal(code);
  expect(error.message).to.include(text);
  return error;
}

/** The test's time-out ends it. */
export async function until(isMet) {
  while (!(await isMet())) await delay(2);
}

export function isRunning(pid) {
  try {
    return existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Arrays by which a test sees the tasks `gated` begin, and lets them end. */
export function gatesOf(pool, count) {
  const [starts, gates] = [pool.alloc(Int32Array, count), pool.alloc(Int32Array, count)];
  return {
    starts,
    gates,
    run: (index, options) => pool.run('gated', [{ starts, gates, index }], options),
    begun: (index) => until(() => starts[index] > 0),
  };
}

/** Teaches the pool that these tasks are short, so that it gives workers many at once. */
export function seemShort(pool) {
  const starts = pool.alloc(Int32Array, 1);
  return pool.map('gated', Array(300).fill({ starts }));
}

export async function collect(iterable) {
  const all = [];
  for await (const one of iterable) all.push(one);
  return all;
}
