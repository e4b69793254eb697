import { run } from '../launcher/support.js';

/** `source` has `world`, `rank`, `word`, `sleep` and tsmpi as `mpi`, and begins on line 2. */
export function programOf(source) {
  const prelude = [
    "import * as mpi from 'tsmpi';",
    'const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);',
    'const world = await mpi.init(), { rank } = world, word = new Int32Array(1);',
  ].join(' ');
  return `${prelude}\n${source}`;
}

export function startProgram(flags, ranks, source, files = {}, options = {}) {
  const program = { 'main.mjs': programOf(source), ...files };
  return run(['-n', String(ranks), ...flags, 'main.mjs'], program, options);
}

export function runProgram(...args) {
  return startProgram(...args).result;
}

/** The rows of every table of waits in a text, each as its cells joined by ` | `. */
export function rowsOf(text) {
  const rows = text.split('\n').filter((line) => /^ {2}\d+(-\d+)? {2}/.test(line));
  return rows.map((row) => row.trim().split(/ {2,}/).join(' | '));
}
