import type { Counter, Counters } from 'tsmpi/plugin/contract';
import type { Settings } from './params.js';

/** Prefetches while it has credit, which a useful prefetch earns and a useless one spends. */
export class PrefetchHistory {
  private credit: number;
  private messagesWhileOff = 0;
  private readonly useful: Counter;
  private readonly useless: Counter;

  constructor(
    private readonly settings: Settings,
    counters: Counters,
  ) {
    this.credit = settings.prefetch_patience;
    this.useful = counters.own('prefetch_useful');
    this.useless = counters.own('prefetch_useless');
  }

  get isOn(): boolean {
    return this.credit > 0 && this.settings.prefetch_slots > 0;
  }

  record(wasUseful: boolean): void {
    (wasUseful ? this.useful : this.useless).add(1);
    const credit = this.credit + (wasUseful ? 1 : -1);
    this.credit = Math.max(0, Math.min(credit, this.settings.prefetch_patience));
  }

  /** Without prefetches there is no new history, so now and then one is risked. */
  recordMessage(): void {
    if (this.credit > 0 || ++this.messagesWhileOff < this.settings.prefetch_retry) return;
    this.messagesWhileOff = 0;
    this.credit = 1;
  }
}
