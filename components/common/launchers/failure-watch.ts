import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
import { atExit, Phase } from '../../../framework/base/last-steps.js';
import { meaningOfStatus } from '../../../framework/boot/exit-status.js';

/**
 * Aborts the job if this process exits with a failure. Not every launcher would end it, and the
 * other ranks would wait for ever.
 */
export class FailureWatch {
  private report = '';
  private isStopped = false;

  constructor(
    private readonly rank: number,
    private readonly abort: (status: number) => never,
  ) {
    atExit(Phase.Report, this.onExit);
    process.on('uncaughtExceptionMonitor', this.onUncaught);
  }

  stop(): void {
    this.isStopped = true;
  }

  private readonly onUncaught = (error: unknown): void => {
    if (process.listenerCount('uncaughtException') > 0) return;
    // Node prints it only after the exit listeners, by when the launcher has killed the process.
    this.report = `${inspect(error)}\n`;
  };

  private readonly onExit = (status: number): void => {
    if (status === 0 || this.isStopped) return;
    const meaning = meaningOfStatus(status);
    const line = meaning && `tsmpi: rank ${this.rank} exited with status ${status}${meaning}\n`;
    writeSync(2, this.report + line);
    this.abort(status & 0xff || 1);
  };
}
