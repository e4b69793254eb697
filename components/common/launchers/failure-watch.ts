import { writeSync } from 'node:fs';
import { inspect } from 'node:util';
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
    process.on('exit', this.onExit).on('uncaughtExceptionMonitor', this.onUncaught);
    process.on('newListener', (event, listener) => {
      if (event === 'exit' && listener !== this.onExit) queueMicrotask(this.listenLast);
    });
  }

  stop(): void {
    this.isStopped = true;
  }

  /** Other listeners may set the status, such as the one that finalizes. */
  private readonly listenLast = (): void => {
    process.off('exit', this.onExit).on('exit', this.onExit);
  };

  private readonly onUncaught = (error: unknown): void => {
    if (process.listenerCount('uncaughtException') > 0) return;
    // Node prints it only after the exit listeners, by when the launcher has killed the process.
    this.report = `${inspect(error)}\n`;
    this.listenLast();
  };

  private readonly onExit = (given: number): void => {
    const status = Number(process.exitCode ?? given);
    if (status === 0 || this.isStopped) return;
    const meaning = meaningOfStatus(status);
    const line = meaning && `tsmpi: rank ${this.rank} exited with status ${status}${meaning}\n`;
    writeSync(2, this.report + line);
    this.abort(status & 0xff || 1);
  };
}
