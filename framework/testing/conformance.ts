import { explainFailure } from './failure-report.js';
import { describeJob } from './on-ranks.js';
import type { SuiteName } from './suites/index.js';
import {
  caseNamesOf,
  type ConformanceOptions,
  runTrial,
  splitOptions,
  type Trial,
} from './trial.js';

export type { ConformanceOptions };

function describeTrial(title: string, trial: Trial): void {
  describeJob(`${title} conforms to ${trial.framework}`, {
    names: caseNamesOf(trial),
    run: () => runTrial(trial),
    explain: (name, log) => explainFailure(name, trial, log),
  });
}

/**
 * Declares the tests that every component of a framework must pass, checked against plain
 * serial code. `options.mca` selects the component.
 */
export function conformance(
  framework: SuiteName,
  title: string,
  options: ConformanceOptions = {},
): void {
  // With a list, `tsmpi verify` leaves the selection as it is here.
  const isNamed = options.component !== undefined && options.mca?.[framework] !== undefined;
  const subject = isNamed ? `${framework}/${options.component}` : framework;
  describeTrial(title, { framework, subject, ...splitOptions(options) });
}

/**
 * Declares as tests what `tsmpi verify SPEC` runs: the right suite for each component of a
 * plugin, with that component selected. Await it at the top level of a test file.
 */
export async function describePlugin(
  spec: string | URL,
  options: ConformanceOptions = {},
): Promise<void> {
  const { planTrials } = await import('./plan-trials.js');
  for (const trial of await planTrials(String(spec), options)) describeTrial(trial.subject, trial);
}
