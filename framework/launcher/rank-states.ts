import type { RankMessage } from '../boot/control-protocol.js';
import { formatWaits, plainReport, type WaitReport } from '../progress/wait-report.js';

const RUNNING = plainReport('running');

/** What each rank was last known to do. Ranks tell it unasked: one that computes could not answer. */
export class RankStates {
  private readonly reports = new Map<number, WaitReport>();

  onMessage(rank: number, message: RankMessage): void {
    if (message.type === 'exchange') this.reports.set(rank, RUNNING);
    if (message.type === 'wait') this.reports.set(rank, message.report ?? RUNNING);
    if (message.type === 'finalize') this.reports.set(rank, plainReport('finalized'));
  }

  onEnded(rank: number): void {
    this.reports.set(rank, plainReport('ended'));
  }

  table(size: number): string {
    const reports = Array.from({ length: size }, (_, rank) => this.reports.get(rank));
    // No rank comes out of init before all have gone in.
    const isStarting = reports.includes(undefined);
    return formatWaits(
      reports.map((report) => {
        if (report === undefined) return plainReport('has not called init');
        return isStarting && report === RUNNING ? plainReport('in init') : report;
      }),
    );
  }
}
