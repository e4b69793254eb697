import { performance } from 'node:perf_hooks';
import { captureCallSite } from '../base/call-site.js';
import type { Pending, WaitDescription } from '../progress/pending.js';
import { MOST_WAITS_SHOWN, type Waiting } from '../progress/wait-report.js';
import { LONG_MILLISECONDS, type LongWaits } from './long-waits.js';

const enum Tuning {
  /** A prime, so that a loop over several requests has each of them sampled. */
  QuickPollsPerSample = 251,
  /** Polls that are closer than this are quick. */
  QuickMilliseconds = 0.1,
  /** A probe has no end of its own, so one that is not repeated for this long has been given up. */
  ProbeGapMilliseconds = 5000,
}

/** Notices a program that calls `test` or `iprobe` in vain for long. It reads the clock rarely. */
export class VainPolls {
  private untilSample = 1;
  private stride = 1;
  private lastSample = -Infinity;
  private readonly firstSeen = new WeakMap<Pending, number>();
  private probe: { since: number; last: number } | undefined = undefined;
  private readonly shown = new Map<object, Waiting>();

  constructor(private readonly longWaits: LongWaits) {}

  /** Counts a vain poll, and returns whether it is to be sampled. */
  isDue(): boolean {
    return --this.untilSample === 0;
  }

  sampleTest(pending: Pending): void {
    const now = this.readClock();
    const since = this.firstSeen.get(pending);
    if (since === undefined) this.firstSeen.set(pending, now);
    else if (this.show(pending, pending, since, now)) pending.whenDone(() => this.hide(pending));
  }

  sampleProbe(description: WaitDescription): void {
    const now = this.readClock();
    if (now - (this.probe?.last ?? now) > Tuning.ProbeGapMilliseconds) this.endProbe();
    const probe = (this.probe ??= { since: now, last: now });
    probe.last = now;
    this.show(probe, { isMet: () => false, describe: () => description }, probe.since, now);
  }

  endProbe(): void {
    if (this.probe === undefined) return;
    this.hide(this.probe);
    this.probe = undefined;
  }

  private readClock(): number {
    const now = performance.now();
    const isQuick = now - this.lastSample < this.stride * Tuning.QuickMilliseconds;
    this.untilSample = this.stride = isQuick ? Tuning.QuickPollsPerSample : 1;
    return (this.lastSample = now);
  }

  /** Returns whether it was not shown before. */
  private show(key: object, condition: Waiting['condition'], since: number, now: number): boolean {
    if (now - since < LONG_MILLISECONDS) return false;
    const { shown, longWaits } = this;
    const isNew = !shown.has(key) && shown.size < MOST_WAITS_SHOWN;
    if (isNew) {
      shown.set(key, { condition, site: captureCallSite()(), since });
      longWaits.show('polled', [...shown.values()]);
    }
    longWaits.explainIfOverdue(now);
    return isNew;
  }

  private hide(key: object): void {
    if (this.shown.delete(key)) this.longWaits.show('polled', [...this.shown.values()]);
  }
}
