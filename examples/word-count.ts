// The most frequent words of text files. Ranks pass Maps and Sets through comm.values.
// tsmpi run -n 4 examples/word-count.ts --top 10 docs/*.md
import { parseArgs } from 'node:util';
import { init } from 'tsmpi';
import { readOnRoot, wholeNumber } from './common/command-line.js';
import { inspectFile } from './words/text-file.js';
import { countShare, merge, type Tally } from './words/tally.js';

const USAGE = 'tsmpi run examples/word-count.ts [--top N] FILE...';

const world = await init();
const { files, top } = readOnRoot(world, USAGE, () => {
  const { values, positionals } = parseArgs({
    options: { top: { type: 'string', default: '20' } },
    allowPositionals: true,
  });
  if (positionals.length === 0) throw new Error('No file was given.');
  return { files: positionals.map(inspectFile), top: wholeNumber('--top', values.top, 0) };
});

const mine = countShare(files, world.rank, world.size);
const total = world.values.reduce(mine, merge);
if (total !== undefined) report(total);

function report({ counts, damaged }: Tally): void {
  for (const path of damaged) {
    console.error(`Warning: ${JSON.stringify(path)} has undecodable bytes, which count as spaces.`);
  }
  const ranking = [...counts].sort(
    ([wordA, countA], [wordB, countB]) => countB - countA || (wordA < wordB ? -1 : 1),
  );
  const words = ranking.reduce((sum, [, count]) => sum + count, 0);
  console.log(`${words} words, ${counts.size} distinct`);
  for (const [word, count] of ranking.slice(0, top)) {
    console.log(`${String(count).padStart(8)} ${word}`);
  }
}
