import { appendFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { threadId } from 'node:worker_threads';

const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const who = `${process.pid}.${threadId}`;
let kept;

export const notAFunction = 1;
export const echo = (value) => value;
export const list = (...args) => args;
export const square = (number) => number * number;
export const identify = (ms = 0) => (sleep(ms), who);
export const later = (ms, value) => delay(ms, value);
export const surroundings = () => ({ flags: process.execArgv, variable: process.env.POOL_TEST });
export const memory = () => (globalThis.gc(), process.memoryUsage().rss);

export function fail(message) {
  const error = new RangeError(message, { cause: new Error('beneath') });
  throw Object.assign(error, { code: 'E_MINE' });
}

export const failOn3 = (number) => (number === 3 ? fail('three') : number);
export const failLater = async (message) => fail(await delay(1, message));

export function unsendable(kind) {
  if (kind === 'result') return { callback() {} };
  if (kind === 'cause')
    throw Object.assign(new Error('kept', { cause: sleep }), { code: 7, status: 404 });
  if (kind === 'old')
    throw Object.assign(Object.create(Error.prototype), { name: 'Old', code: 8, sleep });
  throw kind === 'function' ? sleep : kind;
}

export const bytes = (length) => new Uint8Array(length);
export const fill = (array, value) => array.fill(value);
export const keep = (array) => void (kept = array);
export const takeKept = () => kept;

export function drop() {
  kept = undefined;
  return delay(1).then(() => (globalThis.gc(), delay(20)));
}

/** Counts its own start, and then waits until its gate is open. */
export function gated({ starts, gates, index = 0, gate = index, fails }) {
  Atomics.add(starts, index, 1);
  while (gates && Atomics.load(gates, gate) === 0) sleep(1);
  return fails ? fail('late') : who;
}

const ENDINGS = {
  exit: () => process.exit(7),
  kill: () => process.kill(process.pid, 'SIGKILL'),
  uncaught: () => new Promise(() => setTimeout(fail, 1, 'in a timer')),
  unsettled: () => new Promise(() => {}),
  // It leaves the event loop empty for a moment only.
  patient: () => delay(20, 0, { ref: false }).then(() => delay(5500, 'done')),
  memory() {
    for (const hoard = []; ;) hoard.push(new Array(10_000).fill(hoard.length));
  },
  loop() {
    for (;;);
  },
};

export function end(how, starts, index = 0) {
  if (starts) Atomics.add(starts, index, 1);
  return ENDINGS[how]?.();
}

export const note = (file, text) => process.on('exit', () => appendFileSync(file, text)) && who;
