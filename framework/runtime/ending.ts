import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { MpiError } from '../base/errors.js';
import { atExit, Phase } from '../base/last-steps.js';
import { USAGE_STATUS } from '../boot/exit-status.js';
import type { Job } from '../boot/job.js';
import { launcherLink } from '../boot/launcher-link.js';
import type { Runtime } from '../mpi/runtime.js';
import { DeadlockError } from '../watchdog/watchdog.js';

/** Time enough for the rank that knows the cause to end the job. */
const REPORTER_LEAD_MILLISECONDS = 2000;

function programHandlesUncaught(): boolean {
  return (
    process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()
  );
}

function letReporterLead(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, REPORTER_LEAD_MILLISECONDS);
}

/** All ranks may die of one deadlock, and its table is to be shown once. */
function announce(error: MpiError, job: Job): void {
  if (error instanceof DeadlockError && error.reporter !== job.rank && !job.boot.notice) {
    letReporterLead();
  }
  job.notice(`${error.code}: ${error.message}`);
}

export function finalizeAtExit(runtime: Runtime): void {
  atExit(Phase.Finalize, (status) => {
    // A rank that fails must not say goodbye: its peers would report its exit in place of its error.
    if (status !== 0) return status;
    try {
      runtime.finalize();
      return 0;
    } catch (error) {
      if (!(error instanceof MpiError)) throw error;
      announce(error, runtime.job);
      return 1;
    }
  });
}

function exitAsMisconfigured({ message }: MpiError): never {
  const link = launcherLink();
  // The launcher shows a notice once, however many ranks send it.
  if (link) link.tell({ type: 'notice', text: message });
  else writeSync(2, `tsmpi: ${message}\n`);
  process.exit(USAGE_STATUS);
}

function exitWith(error: MpiError, job: Job | undefined): never {
  if (error.code === 'ERR_CONFIG') exitAsMisconfigured(error);
  // The system has shown a peer to be gone, which the launcher may not have seen yet.
  const isFromSystem = (error.cause as NodeJS.ErrnoException | undefined)?.syscall !== undefined;
  if (error.code === 'ERR_PEER_EXITED' && isFromSystem) letReporterLead();
  if (error instanceof DeadlockError) announce(error, job!);
  else process.stderr.write(`${inspect(error)}\n`);
  process.exit(1);
}

/**
 * Node would begin its report with the line of the library that threw. A deadlock has its table in
 * place of a stack, and `ERR_CONFIG` ends a rank as it ends the command: with its message alone.
 */
export function reportUncaughtPlainly(job: () => Job | undefined): void {
  // The error of a program's own worker belongs to the thread that started it.
  if (!isMainThread && launcherLink() === undefined) return;
  process.on('uncaughtExceptionMonitor', (error) => {
    if (!(error instanceof MpiError) || programHandlesUncaught()) return;
    // Node calls this after the other monitors, in place of printing the error.
    process.once('uncaughtException', () => exitWith(error, job()));
  });
}
