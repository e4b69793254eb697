import { availableParallelism } from 'node:os';
import { expect } from 'chai';
import { run } from '../launcher/support.js';

// The tag changes with any flag of V8's.
const PROGRAM = `
  import { cachedDataVersionTag } from 'node:v8';
  import { init } from 'tsmpi';
  const before = cachedDataVersionTag();
  if ((await init()).rank === 0) console.log(cachedDataVersionTag() !== before);`;

describe("V8's optimizer", () => {
  const cpus = Math.max(2, availableParallelism());
  for (const [title, flags, isDeferred] of [
    ['is deferred where the ranks have every CPU', ['-n', cpus], true],
    ['is left alone in a job of one rank', ['-n', 1], false],
    ['is left alone on request', ['-n', cpus, '--mca', 'mpi_defer_optimization', false], false],
  ]) {
    it(title, async () => {
      const { stdout, stderr } = await run([...flags.map(String), 'main.mjs'], {
        'main.mjs': PROGRAM,
      }).result;
      expect([stdout, stderr]).to.eql([`${isDeferred}\n`, '']);
    });
  }
});
