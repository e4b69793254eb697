// What a job costs besides its messages: time to start and end, memory, and CPU while waiting.
import { execFileSync } from 'node:child_process';
import { packagePath } from '../framework/base/package-root.js';
import { formatTable } from '../framework/base/text-table.js';
import { findMpi4py } from './contestants/peers.js';
import { median } from './statistics.js';

const ROUNDS = 21;
const CROWD = 16;
const WAIT_MILLISECONDS = 2000;

interface Sample {
  readonly seconds: number;
  readonly reports: { rss: number; busy: number }[];
}

function sample([command, ...args]: readonly string[]): Sample {
  const start = performance.now();
  const lines = execFileSync(command, args, { encoding: 'utf8' }).trim().split('\n');
  const seconds = (performance.now() - start) / 1000;
  return { seconds, reports: lines.map((line) => JSON.parse(line) as Sample['reports'][number]) };
}

function job(ranks: number, program: string): string[] {
  return [process.execPath, packagePath('dist', 'cli.js'), 'run', '-n', String(ranks), program];
}

const javaScript = packagePath('dist', 'bench', 'idle.js');
const COMMANDS: Record<string, string[]> = {
  'bare Node': [process.execPath, '-e', 'console.log(JSON.stringify(process.memoryUsage()))'],
  '2 ranks, JavaScript': job(2, javaScript),
  '2 ranks, TypeScript': job(2, packagePath('bench', 'ranks', 'idle.ts')),
};
const mpi4py = findMpi4py();
if (mpi4py) {
  COMMANDS['2 ranks, mpi4py'] = [...mpi4py.command(2), packagePath('bench', 'peers', 'idle.py')];
}

const rounds = Array.from({ length: ROUNDS }, () => Object.values(COMMANDS).map(sample));
const rows = Object.keys(COMMANDS).map((name, column) => {
  const samples = rounds.map((round) => round[column]);
  const megabytes = median(samples.flatMap(({ reports }) => reports.map(({ rss }) => rss / 1e6)));
  return [name, median(samples.map(({ seconds }) => seconds)).toFixed(3), megabytes.toFixed(1)];
});
console.log(formatTable([['', 'seconds to start and end', 'resident MB per process'], ...rows]));

const { reports } = sample([...job(CROWD, javaScript), String(WAIT_MILLISECONDS)]);
const busiest = Math.max(...reports.map(({ busy }) => busy));
console.log(
  `\nThe busiest of ${CROWD} waiting ranks used ${(busiest * 100).toFixed(2)}% of a core.`,
);
