import { MpiError } from '../base/errors.js';
import { explainFailure } from './failure-report.js';
import { planTrials } from './plan-trials.js';
import { caseNamesOf, type ConformanceOptions, ranksOf, runTrial, type Trial } from './trial.js';

async function runAndPrint(trial: Trial): Promise<boolean> {
  const names = caseNamesOf(trial);
  console.log(`${trial.subject}, up to ${ranksOf(trial)} ranks`);
  const log = await runTrial(trial);
  const failed = log.failedAmong(names);
  const passed = failed === undefined ? names : names.slice(0, names.indexOf(failed));
  for (const name of passed) console.log(`  ok      ${name}`);
  if (failed !== undefined) {
    console.log(`  FAILED  ${failed}\n`);
    console.log(`${await explainFailure(failed, trial, log)}\n`);
  }
  const verdict = failed === undefined ? 'conforms' : 'does not conform';
  console.log(`${trial.subject} ${verdict}: ${passed.length} of ${names.length} cases passed.`);
  return failed === undefined;
}

/** Runs and prints the suite of each component that `spec` names, and returns whether all passed. */
export async function verify(spec: string, options: ConformanceOptions): Promise<boolean> {
  const trials = await planTrials(spec, options);
  if (options.operations && !trials.some(({ framework }) => framework === 'coll')) {
    throw new MpiError('ERR_CONFIG', { problem: `--op names collectives, and ${spec} has none` });
  }
  let conforms = true;
  for (const trial of trials) if (!(await runAndPrint(trial))) conforms = false;
  return conforms;
}
