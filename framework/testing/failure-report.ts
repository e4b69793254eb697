import type { JobLog } from './job-log.js';
import { repeatCommand } from './repeat-command.js';
import { SUITES } from './suites/index.js';
import { usageCaseName } from './suites/usage.js';
import { ranksOf, runTrial, type Trial } from './trial.js';

const TIMEOUT_STATUS = 110;
/** One case takes a second or so, and a search should not wait long for each hang. */
const SINGLE_CASE_SECONDS = 30;

interface Failure {
  readonly trial: Trial;
  readonly log: JobLog;
}

/**
 * Runs the case alone on ever more ranks, each time from its smallest call upwards. A job cannot go
 * on after one rank has failed, so each try is a job of its own.
 */
async function smallestFailure(name: string, whole: Trial): Promise<Failure | undefined> {
  const timeout = whole.job.timeout ?? SINGLE_CASE_SECONDS;
  for (let ranks = SUITES[whole.framework].fewestRanks; ranks <= ranksOf(whole); ranks++) {
    const trial = { ...whole, job: { ...whole.job, ranks }, suite: { ...whole.suite, only: name } };
    const log = await runTrial({ ...trial, job: { ...trial.job, timeout } });
    if (log.failedAmong([name]) !== undefined) return { trial, log };
  }
  return undefined;
}

function describeEnding({ failure, exitCode, output }: JobLog): string[] {
  // The launcher's last line only repeats that a rank has failed.
  const printed = output.replace(/\n?^tsmpi: rank \d+ exited with status 1$/m, '');
  if (failure) return [`World rank ${failure.rank} failed: ${failure.message}`, printed];
  return [
    exitCode === TIMEOUT_STATUS
      ? 'It hangs, or needs a longer --timeout:'
      : `The job ended with status ${exitCode}:`,
    output,
  ];
}

function describeFailure(heading: string, { trial, log }: Failure): string {
  const ranks = ranksOf(trial);
  const place = [`${ranks} ${ranks === 1 ? 'rank' : 'ranks'}`, log.lastStep(log.failure?.rank)];
  return [
    `${heading}: ${place.filter(Boolean).join(', ')}`,
    ...describeEnding(log).filter(Boolean),
    `To repeat it: ${repeatCommand(trial)}`,
  ].join('\n');
}

/** Finds the smallest form of a case that has failed, and says how it fails and how to repeat it. */
export async function explainFailure(name: string, trial: Trial, log: JobLog): Promise<string> {
  const { only, component } = trial.suite;
  const cannotShrink = only !== undefined || (component && name === usageCaseName(component));
  if (cannotShrink) return describeFailure('Failing case', { trial, log });

  const smallest = await smallestFailure(name, trial);
  if (smallest) return describeFailure('Smallest failing case', smallest);
  const note =
    'Run alone, the case passes. Look for a race, or for state that outlives a communicator.';
  return `${describeFailure('Failing case', { trial, log })}\n${note}`;
}
