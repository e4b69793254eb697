import { packagePath } from '../base/package-root.js';
import type { McaSettings } from '../mca/layer.js';
import { type JobLog, runLogged } from './job-log.js';
import type { JobOptions } from './on-ranks.js';
import { casesOf, type SuiteName, SUITES, type SuiteOptions } from './suites/index.js';

/** One run of a conformance suite. */
export interface Trial {
  readonly framework: SuiteName;
  /** What `tsmpi verify` calls the subject: `coll/basic`, or `coll` for whatever is selected. */
  readonly subject: string;
  /** As the user gave them. */
  readonly job: JobOptions;
  /** The further settings that give the subject the calls. */
  readonly selection?: McaSettings;
  readonly suite: SuiteOptions;
}

/** How a suite's job is launched, and which of its cases run. */
export type ConformanceOptions = JobOptions & SuiteOptions;

export function splitOptions(options: ConformanceOptions): Pick<Trial, 'job' | 'suite'> {
  const { component, operations, buffers, exhaustive, only, seed, sample, ...job } = options;
  return { job, suite: { component, operations, buffers, exhaustive, only, seed, sample } };
}

export function ranksOf({ framework, job }: Trial): number {
  return job.ranks ?? SUITES[framework].ranks;
}

export function caseNamesOf({ framework, suite }: Trial): string[] {
  return Object.keys(casesOf(framework, suite));
}

export function runTrial(trial: Trial): Promise<JobLog> {
  const { framework, job, selection, suite } = trial;
  return runLogged(packagePath('dist', 'conformance.js'), {
    ...job,
    ranks: ranksOf(trial),
    mca: { ...selection, ...job.mca },
    args: [framework, JSON.stringify(suite)],
  });
}
