import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { defineOp, init, SUM } from 'tsmpi';
import components from '../../dist/catalog.json' with { type: 'json' };
import { project, tsmpi } from '../support/command.js';
import { sleep } from '../support/ranks.js';

const MATRIX_BYTES = 16;
const REDUCTIONS = /^i?(reduce|allreduce|reduceScatter|scan|exscan)$/;

/** Every declared algorithm gets a small and a large size of its own, so one job can run them all. */
const RULES = components
  .filter(({ framework }) => framework === 'coll')
  .flatMap(({ name, algorithms = {} }) =>
    Object.entries(algorithms)
      .filter(([op]) => REDUCTIONS.test(op))
      .flatMap(([op, names]) => names.map((algorithm) => ({ op, use: name, algorithm }))),
  )
  .flatMap((rule, index) =>
    [1, 1100].map((base) => (base + index) * MATRIX_BYTES).map((bytes) => ({ ...rule, bytes })),
  );

function multiply(left, right) {
  for (let at = 0; at < right.length; at += 4) {
    for (const column of [at, at + 1]) {
      const [top, bottom] = [right[column], right[column + 2]];
      right[column] = Math.imul(left[at], top) + Math.imul(left[at + 1], bottom);
      right[column + 2] = Math.imul(left[at + 2], top) + Math.imul(left[at + 3], bottom);
    }
  }
}
const PRODUCT = defineOp(multiply, { commutative: false, width: 4 });

/** Returns this rank's result, if it has one. */
function perform(comm, { op }, send, operator, root, inPlace) {
  const length = /Scatter/.test(op) ? send.length / comm.size : send.length;
  const recv = inPlace ? send : new send.constructor(length);
  comm[op](send, recv, operator, root)?.wait();
  const getsNone = /^i?reduce$/.test(op) ? comm.rank !== root : /exscan/.test(op) && !comm.rank;
  return getsNone ? undefined : recv.subarray(0, length);
}

function checkProduct(comm, rule) {
  const blocks = /Scatter/.test(rule.op) ? comm.size : 1;
  const length = rule.bytes / 4;
  const operand = (rank) => new Int32Array(blocks * length).map((_, i) => (i * i + 3 * rank) % 11);
  const last = /scan/.test(rule.op) ? comm.rank - /exscan/.test(rule.op) : comm.size - 1;
  let whole = operand(0);
  for (let rank = 1; rank <= last; rank++) {
    const right = operand(rank);
    multiply(whole, right);
    whole = right;
  }
  const expected = whole.subarray(blocks > 1 ? comm.rank * length : 0);
  for (let root = 0; root < (/^i?reduce$/.test(rule.op) ? comm.size : 1); root++) {
    for (const inPlace of [false, true]) {
      const result = perform(comm, rule, operand(comm.rank), PRODUCT, root, inPlace);
      if (result === undefined || result.every((value, i) => value === expected[i])) continue;
      expect.fail(JSON.stringify({ ...rule, ranks: comm.size, root, inPlace }));
    }
  }
}

function sumWithDelays(comm, rule) {
  const length = ((/Scatter/.test(rule.op) ? comm.size : 1) * rule.bytes) / 8;
  const send = new Float64Array(length).map((_, i) => [1e16, 1, -1e16][(comm.rank + i) % 3]);
  if (Math.random() < 0.2) sleep(Math.random());
  return perform(comm, rule, send, SUM, 0, false) ?? '';
}

async function runRank() {
  const world = await init();
  const digest = createHash('sha256');
  // Sizes s and 7 - s run side by side.
  for (const size of [7, 6, 5, 4]) {
    const comm = world.split(world.rank < size ? 0 : 1);
    for (const rule of RULES) checkProduct(comm, rule);
    for (const rule of RULES) digest.update(sumWithDelays(comm, rule));
    comm.free();
  }
  const taken = RULES.filter(({ op, bytes, use, algorithm }) => {
    const chosen = world.explain(op, bytes, SUM);
    return chosen.component === use && chosen.algorithm === algorithm;
  });
  const digests = world.values.gather(digest.digest('hex'));
  if (digests) console.log(JSON.stringify({ digests, taken: taken.length }));
}

if (process.argv[2] === 'as-rank') await runRank();
else {
  describe('every reduction algorithm, on 1 to 7 ranks', () => {
    it('keeps rank order for any root, and gives the same bits on processes and threads', async () => {
      const rules = RULES.map(({ bytes, ...rule }) => ({
        ...rule,
        minBytes: bytes,
        maxBytes: bytes,
      }));
      const config = join(project({ 'rules.json': JSON.stringify({ rules }) }), 'rules.json');
      const runs = [];
      for (const flags of [[], ['--threads']]) {
        const program = [fileURLToPath(import.meta.url), 'as-rank'];
        const args = ['run', '-n', '7', '--config', config, ...flags, ...program];
        const { status, stdout, stderr } = await tsmpi(args, { timeout: 280_000 });
        expect(status, stderr).to.equal(0);
        runs.push(JSON.parse(stdout));
      }
      // An algorithm may decline a size, a number of ranks or a topology.
      expect(runs[0].taken).to.be.above(0.75 * RULES.length);
      expect(runs[1].digests).to.deep.equal(runs[0].digests);
    });
  });
}
