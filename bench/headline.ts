// The headline cells, beside Open MPI, MPICH and mpi4py: npm run bench -- --help
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { collect } from '../framework/cli/mpirun-syntax.js';
import { formatTable } from '../framework/cli/table.js';
import { usableCpuCount } from '../framework/topology/cpus.js';
import { HEADLINE_CELLS, labelOf } from './cells.js';
import { peers, tsmpi } from './contestants.js';
import { runOnce, speedUp, summarize, type Times } from './rounds.js';
import { geometricMean } from './statistics.js';

const CALLS_PER_BATCH = 20_000;
const CALLS_PER_BATCH_OVERSUBSCRIBED = 100;

function atLeast(least: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number of at least ${least}.`);
  };
}

const command = new Command('npm run bench --')
  .option('--rounds <N>', 'how often each contestant runs, in turn', atLeast(1), 5)
  .option('--ranks <N>', 'the number of ranks', atLeast(2), 2)
  .option('--cells <PATTERN>', 'only the cells whose label matches', (text) => new RegExp(text))
  .option('--variant <FLAGS>', 'one more column: tsmpi run with these flags', collect)
  .option('--without <NAME>', 'leave this column out', collect)
  .parse();
const flags = command.opts<{
  rounds: number;
  ranks: number;
  cells?: RegExp;
  variant?: string[];
  without?: string[];
}>();

const cells = HEADLINE_CELLS.filter((cell) => flags.cells?.test(labelOf(cell)) ?? true);
if (cells.length === 0)
  command.error(`No cell matches. They are: ${HEADLINE_CELLS.map(labelOf).join(', ')}`);

const folder = mkdtempSync(join(tmpdir(), 'tsmpi-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
const contestants = [
  tsmpi('tsmpi', flags.ranks, []),
  tsmpi('mixed', flags.ranks, [], ['--mixed']),
  ...(flags.variant ?? []).map((text) => tsmpi(text, flags.ranks, text.trim().split(/\s+/))),
  ...peers(flags.ranks, folder),
].filter(({ name }) => !flags.without?.includes(name));

const mostCalls = flags.ranks > usableCpuCount() ? CALLS_PER_BATCH_OVERSUBSCRIBED : CALLS_PER_BATCH;
const rounds: Times[][] = [];
for (let round = 1; round <= flags.rounds; round++) {
  console.error(`round ${round} of ${flags.rounds}`);
  rounds.push(contestants.map((contestant) => runOnce(contestant, cells, mostCalls)));
}

const samplesOf = (column: number, row: number): number[] =>
  rounds.map((round) => round[column][row]);
const columnsOf = (kind: string): number[] =>
  [...contestants.keys()].filter((at) => contestants[at].kind === kind);
const speedUps = columnsOf('tsmpi').map((column) =>
  cells.map((_, row) =>
    speedUp(
      samplesOf(column, row),
      columnsOf('c').map((rival) => samplesOf(rival, row)),
    ),
  ),
);

function formatTime(column: number, row: number): string {
  if (contestants[column].command === undefined) return 'missing';
  const time = summarize(samplesOf(column, row));
  if (Number.isNaN(time)) return 'failed';
  return time >= 100 ? time.toFixed(0) : time.toPrecision(3);
}
const formatRatio = (ratio: number): string => (Number.isNaN(ratio) ? '-' : `${ratio.toFixed(2)}x`);

console.log(
  `${flags.ranks} ranks, ${usableCpuCount()} CPUs (${cpus()[0]?.model}), Node ${process.version}`,
);
console.log(
  'Microseconds per call, then speed relative to the best C library (above 1 is faster)\n',
);
console.log(
  formatTable([
    [
      'cell',
      ...contestants.map(({ name }) => name),
      ...columnsOf('tsmpi').map((at) => contestants[at].name),
    ],
    ...cells.map((cell, row) => [
      labelOf(cell),
      ...contestants.map((_, column) => formatTime(column, row)),
      ...speedUps.map((ratios) => formatRatio(ratios[row])),
    ]),
    [
      'geometric mean',
      ...contestants.map(() => ''),
      ...speedUps.map(geometricMean).map(formatRatio),
    ],
  ]),
);
if (columnsOf('tsmpi').some((column) => rounds.some((round) => round[column].some(Number.isNaN))))
  process.exitCode = 1;
