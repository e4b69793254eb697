// What the ranks of a conformance job run.
import { AssertionError } from 'node:assert';
import { inspect } from 'node:util';
import { MpiError } from '../base/errors.js';
import { currentRank } from '../runtime/environment.js';
import { announce } from './job-log.js';
import { type RankCases, runCases } from './on-ranks.js';
import { casesOf, type SuiteName, type SuiteOptions } from './suites/index.js';

/** A stack helps only where the component itself has thrown. */
function describeError(error: unknown): string {
  if (error instanceof AssertionError) return error.message;
  return error instanceof MpiError ? `${error.code}: ${error.message}` : inspect(error);
}

const [suite, options] = process.argv.slice(2);
let current: string | undefined;
const tracked = Object.entries(
  casesOf(suite as SuiteName, JSON.parse(options) as SuiteOptions),
).map(([name, run]): [string, RankCases[string]] => [
  name,
  async (world) => {
    current = name;
    await run(world);
    current = undefined;
  },
]);

try {
  await runCases(Object.fromEntries(tracked));
} catch (error) {
  announce({ type: 'failed', rank: currentRank(), name: current, message: describeError(error) });
  process.exit(1);
}
