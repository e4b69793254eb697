import { formatWaits, type WaitReport } from './wait-report.js';

/**
 * No rank sees a deadlock that spans nodes, so one that has long been stuck says what it waits for.
 * Each notice doubles the time to the next: a slow program prints few, and a hang is still explained.
 */
export class Patience {
  constructor(
    private readonly rank: number,
    private seconds: number,
  ) {}

  onStuck(report: WaitReport, milliseconds: number): void {
    if (milliseconds < this.seconds * 1000) return;
    console.error(
      `tsmpi: rank ${this.rank} has waited ${this.seconds} s, and nothing has arrived. ` +
        'If all ranks say so, they may be deadlocked. mpi_patience = 0 turns this off.\n' +
        formatWaits([report], this.rank),
    );
    this.seconds *= 2;
  }
}
