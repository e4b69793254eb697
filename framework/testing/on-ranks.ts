import { launch } from '../launcher/launch.js';
import type { LaunchOptions } from '../launcher/options.js';
import type { Communicator } from '../mpi/communicator.js';
import { init } from '../runtime/environment.js';

/** Tests by name. Every rank runs each of them, and one fails by throwing on any rank. */
export type RankCases = Readonly<Record<string, (world: Communicator) => void | Promise<void>>>;

export type JobOptions = Omit<LaunchOptions, 'args' | 'signal' | 'stdout' | 'stderr'>;

interface Mocha {
  describe(title: string, body: () => void): void;
  before(body: (this: { timeout(milliseconds: number): void }) => Promise<void>): void;
  it(title: string, body: () => void): void;
}

const SUITE_VARIABLE = 'TSMPI_TEST_SUITE';
const PASSED = 'passed: ';
const DEFAULT_TIMEOUT_SECONDS = 120;

/** The rank's side: it reports each case once all ranks have come through it. */
export async function runCases(cases: RankCases): Promise<void> {
  const world = await init();
  for (const [name, run] of Object.entries(cases)) {
    // Each gets its own, so that no message is left over for the next.
    await run(world.dup());
    world.barrier();
    if (world.rank === 0) console.log(`${PASSED}${name}`);
    world.barrier();
  }
}

/** Mocha's side: one job runs all the cases, because starting it costs more than they do. */
export function describeJob(
  title: string,
  program: string,
  options: LaunchOptions,
  names: readonly string[],
): void {
  // A rank loads the whole test file, for the one suite that it runs.
  if (process.env[SUITE_VARIABLE] !== undefined) return;
  const { describe, before, it } = globalThis as unknown as Mocha;
  describe(title, () => {
    let log = '';
    let exitCode = 0;
    before(async function () {
      const { timeout = DEFAULT_TIMEOUT_SECONDS } = options;
      this.timeout((timeout + 10) * 1000);
      const output = {
        write(chunk: Uint8Array, done: () => void): void {
          log += Buffer.from(chunk).toString();
          done();
        },
      };
      const job = { ranks: 2, ...options, timeout, stdout: output, stderr: output };
      ({ exitCode } = await launch(program, job));
    });

    const passed = (name: string): boolean => log.split('\n').includes(`${PASSED}${name}`);
    for (const [index, name] of names.entries()) {
      it(name, () => {
        const isLast = index === names.length - 1;
        if (passed(name) && (exitCode === 0 || !isLast)) return;
        if (index > 0 && !passed(names[index - 1]))
          throw new Error('an earlier case ended the job');
        const lines = log.split('\n').filter((line) => !line.startsWith(PASSED));
        throw new Error(`the job ended with status ${exitCode}:\n${lines.join('\n')}`);
      });
    }
  });
}

/**
 * Declares mocha tests that run on real ranks. `file` is the test file's `import.meta.url`: the
 * ranks load it too, so it must use none of mocha's globals itself.
 */
export function describeOnRanks(
  file: string,
  title: string,
  options: JobOptions,
  cases: RankCases,
): void {
  const running = process.env[SUITE_VARIABLE];
  if (running === title) void runCases(cases);
  const env = { ...options.env, [SUITE_VARIABLE]: title };
  describeJob(title, file, { ...options, env }, Object.keys(cases));
}
