import { MpiError } from '../mpi/errors.js';
import { DeadlockError } from '../progress/watchdog.js';
import type { Runtime } from './runtime.js';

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
    const isFatal = process.listenerCount('uncaughtException') === 0;
    if (isFatal && error instanceof DeadlockError) job.notice(textOf(error));
  });
}
