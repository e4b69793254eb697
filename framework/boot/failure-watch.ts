import { writeSync } from 'node:fs';
import { inspect } from 'node:util';

/**
 * Aborts the job if this process exits with a failure. Not every launcher would end it, and the
 * other ranks would wait for ever.
 */
export class FailureWatch {
  private report = '';

  constructor(private readonly abort: (status: number) => never) {
    process.on('exit', this.onExit).on('uncaughtExceptionMonitor', this.onUncaught);
  }

  stop(): void {
    process.off('exit', this.onExit).off('uncaughtExceptionMonitor', this.onUncaught);
  }

  private readonly onUncaught = (error: unknown): void => {
    if (process.listenerCount('uncaughtException') > 0) return;
    // Node prints it only after the exit listeners, by when the launcher has killed the process.
    this.report = `${inspect(error)}\n`;
    // Last, after any that sets the status.
    process.off('exit', this.onExit).on('exit', this.onExit);
  };

  private readonly onExit = (given: number): void => {
    const status = Number(process.exitCode ?? given);
    if (status === 0) return;
    writeSync(2, this.report);
    this.abort(status & 0xff || 1);
  };
}
