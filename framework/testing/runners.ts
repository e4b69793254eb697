// Whichever of mocha, vitest and node:test has loaded the test file.
import { syncBuiltinESMExports } from 'node:module';

export type Test = readonly [name: string, body: () => Promise<void>];

interface Runner {
  describe(title: string, body: () => void): unknown;
  it(name: string, body: () => Promise<void>, timeout?: number): unknown;
}

const LONGEST_TIMEOUT = 2 ** 31 - 1;
const DECLARING = [
  'describe',
  'suite',
  'it',
  'test',
  'before',
  'after',
  'beforeAll',
  'afterAll',
  'beforeEach',
  'afterEach',
];

function currentRunner(): Runner {
  // vitest cannot be required, and has `describe` as a global only if it is told to.
  const scope = globalThis as Partial<Runner> & { __vitest_index__?: Runner };
  if (scope.describe !== undefined) return scope as Runner;
  return scope.__vitest_index__ ?? process.getBuiltinModule('node:test');
}

/** The tests have no time limit of the runner's. */
export function declareSuite(title: string, tests: readonly Test[]): void {
  const runner = currentRunner();
  runner.describe(title, () => {
    for (const [name, body] of tests) {
      // mocha takes its limit from the first, and vitest from the second.
      function untimed(this: { timeout?: unknown } | undefined): Promise<void> {
        if (typeof this?.timeout === 'function') (this.timeout as (limit: number) => void)(0);
        return body();
      }
      runner.it(name, untimed, LONGEST_TIMEOUT);
    }
  });
}

/** For a rank, in which the file's tests for the runner must neither fail nor run. */
export function ignoreOtherTests(): void {
  const ignore = (): void => {};
  Object.assign(ignore, { skip: ignore, only: ignore, todo: ignore });
  const stubs = Object.fromEntries(DECLARING.map((name) => [name, ignore]));
  Object.assign(globalThis, stubs);
  Object.assign(process.getBuiltinModule('node:test'), stubs);
  syncBuiltinESMExports();
}
