// What the ranks of a conformance job run.
import { runCases } from './on-ranks.js';
import { type SuiteName, SUITES, type SuiteOptions } from './suites/index.js';

const [suite, options] = process.argv.slice(2);
await runCases(SUITES[suite as SuiteName].cases(JSON.parse(options) as SuiteOptions));
