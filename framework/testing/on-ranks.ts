import type { LaunchOptions } from '../launcher/options.js';
import type { Communicator } from '../mpi/communicator.js';
import { init } from '../runtime/environment.js';
import { announce, type JobLog, runLogged } from './job-log.js';
import { declareSuite, ignoreOtherTests, type Test } from './runners.js';

/** Tests by name. Every rank runs each of them, and one fails by throwing on any rank. */
export type RankCases = Readonly<Record<string, (world: Communicator) => void | Promise<void>>>;

/** The options of `launch` that a test may set. */
export type JobOptions = Omit<LaunchOptions, 'args' | 'signal' | 'stdout' | 'stderr'>;

/** A job that runs named cases. It has a time limit of its own, so the test runner needs none. */
export interface CaseJob {
  readonly names: readonly string[];
  run(): Promise<JobLog>;
  /** The message for the case that failed. */
  explain(name: string, log: JobLog): Promise<string> | string;
}

const SUITE_VARIABLE = 'TSMPI_TEST_SUITE';
const isRank = process.env[SUITE_VARIABLE] !== undefined;
if (isRank) ignoreOtherTests();

/** The rank's side: it reports each case once all ranks have come through it. */
export async function runCases(cases: RankCases): Promise<void> {
  const world = await init();
  // The first barrier sends set-up messages, which must not reach a slow rank inside its case.
  world.barrier();
  for (const [name, run] of Object.entries(cases)) {
    // Each gets its own, so that no message is left over for the next.
    await run(world.dup());
    world.barrier();
    if (world.rank === 0) announce({ type: 'passed', name });
    world.barrier();
  }
}

/** node:test would catch the error, and leave the other ranks waiting. */
function endRank(error: unknown): never {
  console.error(error);
  process.exit(1);
}

/** The test runner's side: one job runs all the cases, because starting it costs more than they do. */
export function describeJob(title: string, job: CaseJob): void {
  // A rank loads the whole test file, for the one suite that it runs.
  if (isRank) return;
  let running: Promise<JobLog> | undefined;
  const tests = job.names.map((name, index): Test => [
    name,
    async () => {
      const log = await (running ??= job.run());
      const failed = log.failedAmong(job.names);
      if (failed === undefined || index < job.names.indexOf(failed)) return;
      throw new Error(
        name === failed ? await job.explain(name, log) : 'an earlier case ended the job',
      );
    },
  ]);
  declareSuite(title, tests);
}

/**
 * Declares tests that run on real ranks. `file` is the test file's `import.meta.url`: the ranks
 * load it too, and pass over its other tests.
 */
export function describeOnRanks(
  file: string,
  title: string,
  options: JobOptions,
  cases: RankCases,
): void {
  const running = process.env[SUITE_VARIABLE];
  if (running === title) runCases(cases).catch(endRank);
  const env = { ...options.env, [SUITE_VARIABLE]: title };
  describeJob(title, {
    names: Object.keys(cases),
    run: () => runLogged(file, { ranks: 2, ...options, env }),
    explain: (_, { exitCode, output }) => `the job ended with status ${exitCode}:\n${output}`,
  });
}
