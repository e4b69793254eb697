import { packagePath } from '../package-root.js';
import { describeJob, type JobOptions } from './on-ranks.js';
import { type SuiteName, SUITES, type SuiteOptions } from './suites/index.js';

export type ConformanceOptions = JobOptions & SuiteOptions;

/**
 * Declares the mocha tests that every component of a framework must pass, checked against plain
 * serial code. `options.mca` selects the component.
 */
export function conformance(
  framework: SuiteName,
  title: string,
  options: ConformanceOptions = {},
): void {
  const { component, operations, buffers, exhaustive, seed, ...job } = options;
  const suiteOptions: SuiteOptions = { component, operations, buffers, exhaustive, seed };
  const { ranks, cases } = SUITES[framework];
  describeJob(
    `${title} conforms to ${framework}`,
    packagePath('dist', 'conformance.js'),
    { ranks, ...job, args: [framework, JSON.stringify(suiteOptions)] },
    Object.keys(cases(suiteOptions)),
  );
}
