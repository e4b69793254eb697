import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { CLI, project, start } from '../support/command.js';

/** Declares the tests twice. `body` gets the flags that choose processes or threads. */
export function inBothModes(title, body) {
  describe(`${title}, with processes`, () => body([]));
  describe(`${title}, with threads`, () => body(['--threads']));
}

export const PORTABLE = ['--config', 'portable'];

/** The same, and once more in the portable mode. */
export function inEveryMode(title, body) {
  inBothModes(title, body);
  describe(`${title}, in the portable mode`, () => body(PORTABLE));
}

/** Starts `tsmpi run` in a new project. */
export function run(args, files, options) {
  const cwd = project(files);
  return { cwd, ...start(process.execPath, [CLI, 'run', ...args], { cwd, ...options }) };
}

/** Starts two ranks of `source`, which has `world`, and `sleep` to block with. */
export function runRanks(flags, source, options) {
  const program = `
    import { init } from 'tsmpi';
    const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    const world = await init();
    ${source}`;
  return run(['-n', '2', ...flags, 'main.mjs'], { 'main.mjs': program }, options);
}

export function sortedLines(text) {
  return text.split('\n').slice(0, -1).sort();
}

export async function until(holds) {
  const deadline = Date.now() + 20_000;
  while (!holds()) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${holds}`);
    await delay(5);
  }
}

/** The children of a process that a test started. */
export function childrenOf(pid) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean);
}

export function isGone(pid) {
  try {
    return /^State:\s+[ZX]/m.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
  } catch {
    return true;
  }
}
