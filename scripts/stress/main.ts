// Runs random programs under random configurations, one job at a time, until the time is up.
import { spawnSync, type SpawnSyncReturns } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { parse } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { packagePath } from '../../framework/base/package-root.js';
import type { Report } from '../../framework/cli/info/report.js';
import { Random } from './random.js';
import { chooseScenario } from './scenario.js';

const STEPS = 400;
/** A job stops early after this long, unless it is being repeated. */
const JOB_SECONDS = 3;
const HANG_SECONDS = 90;
const BAD_CONFIGURATION = 2;

function nonNegative(text: string): number {
  if (text.trim() !== '' && Number(text) >= 0) return Number(text);
  throw new InvalidArgumentError('Give a number that is not negative.');
}

const options = new Command('npm run stress --')
  .option('--minutes <n>', 'how long to go on starting jobs', nonNegative, 1)
  .option('--seed <n>', 'decides every job', nonNegative, Date.now() % 1e6)
  .option('--job <n>', 'run only this job of the seed, to its end', nonNegative)
  .parse()
  .opts<{ minutes: number; seed: number; job?: number }>();

function tsmpi(args: string[]): SpawnSyncReturns<string> {
  return spawnSync(process.execPath, ['dist/cli.js', ...args], {
    cwd: packagePath(),
    encoding: 'utf8',
    timeout: 2 * HANG_SECONDS * 1000,
  });
}

const catalog = JSON.parse(tsmpi(['info', '--all', '--json']).stdout) as Report;
const presets = readdirSync(packagePath('configs'))
  .map((file) => parse(file))
  .filter(({ ext }) => ext === '.yaml')
  .map(({ name }) => name)
  .sort();
const totals = { passed: 0, refused: 0, failed: 0, steps: 0 };

function runJob(job: number, seconds: number): void {
  const random = new Random(options.seed, job);
  const scenario = chooseScenario(catalog, presets, random);
  const program = ['scripts/stress/rank.ts', random.word(), STEPS, scenario.mostBytes, seconds];
  const args = ['run', '--timeout', HANG_SECONDS, ...scenario.options, ...program].map(String);
  const { status, stdout, stderr } = tsmpi(args);

  const steps = /^completed (\d+) steps$/m.exec(stdout)?.[1];
  if (status === 0 && steps !== undefined) {
    totals.passed++;
    totals.steps += Number(steps);
  } else if (status === BAD_CONFIGURATION || stderr.includes('ERR_CONFIG')) {
    // Parameters that are each in range may still contradict each other.
    totals.refused++;
    console.log(`Job ${job} was refused: ${stderr.trim().split('\n').slice(0, 2).join(' ')}`);
  } else {
    totals.failed++;
    console.log(`\nJob ${job} FAILED with status ${status}:\n${stdout}${stderr}`);
    console.log(`It was:\n  node dist/cli.js ${args.join(' ')}`);
    console.log(`Repeat it with:\n  npm run stress -- --seed ${options.seed} --job ${job}\n`);
  }
}

if (options.job === undefined) {
  const deadline = Date.now() + options.minutes * 60_000;
  let job = 0;
  do runJob(job++, JOB_SECONDS);
  while (Date.now() < deadline);
} else {
  runJob(options.job, HANG_SECONDS / 2);
}

const { passed, refused, failed, steps } = totals;
console.log(
  `Seed ${options.seed}: ${passed} jobs passed (${steps} steps), ${refused} were refused, ${failed} failed.`,
);
process.exitCode = failed > 0 || passed < refused ? 1 : 0;
