import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { launcherLink } from '../boot/launcher-link.js';
import { MpiError } from '../mpi/errors.js';
import { DeadlockError } from '../progress/watchdog.js';
import type { Runtime } from './runtime.js';

const USAGE_STATUS = 2;

function programHandlesUncaught(): boolean {
  return (
    process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback()
  );
}

function textOf(error: MpiError): string {
  return error instanceof DeadlockError ? error.takeReport() : `${error.code}: ${error.message}`;
}

export function finalizeAtExit(runtime: Runtime): void {
  process.on('exit', (status) => {
    // A rank that fails must not say goodbye: its peers would report its exit in place of its error.
    if (status !== 0) return;
    try {
      runtime.finalize();
    } catch (error) {
      if (!(error instanceof MpiError)) throw error;
      runtime.job.notice(textOf(error));
      process.exitCode = 1;
    }
  });
}

/** All ranks may die of one deadlock. As a notice, its table is shown once. */
export function showDeadlockOnce({ job }: Runtime): void {
  process.on('uncaughtExceptionMonitor', (error) => {
    if (error instanceof DeadlockError && !programHandlesUncaught()) job.notice(textOf(error));
  });
}

function exitAsMisconfigured({ message }: MpiError): never {
  const link = launcherLink();
  // The launcher shows a notice once, however many ranks send it.
  if (link) link.tell({ type: 'notice', text: message });
  else writeSync(2, `tsmpi: ${message}\n`);
  process.exit(USAGE_STATUS);
}

/** An uncaught `ERR_CONFIG` ends a rank as it ends the command: with its message and no stack. */
export function reportBadConfigurationPlainly(): void {
  // The error of a program's own worker belongs to the thread that started it.
  if (!isMainThread && launcherLink() === undefined) return;
  process.on('uncaughtExceptionMonitor', (error) => {
    if (error instanceof MpiError && error.code === 'ERR_CONFIG' && !programHandlesUncaught()) {
      // Node calls this after the other monitors, in place of printing the error.
      process.once('uncaughtException', () => exitAsMisconfigured(error));
    }
  });
}
