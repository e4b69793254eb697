import type { Backlog } from 'tsmpi/plugin/offload';
import type { Settings } from './params.js';

/** A saturating count of votes, so that one pause or one prompt message changes nothing. */
const enum Votes {
  Needed = 2,
  Most = 3,
}

/** Offloads a peer's receives while their delay, δ, exceeds the time of the backlog, K. */
export class DelayRule {
  private readonly votes = new Map<number, number>();

  constructor(private readonly settings: Settings) {}

  favours(peer: number): boolean {
    return (this.votes.get(peer) ?? 0) >= Votes.Needed;
  }

  record(peer: number, delayMicroseconds: number, { receives, bytes }: Backlog): void {
    const { alpha_nanoseconds, beta_microseconds } = this.settings;
    const threshold = (alpha_nanoseconds * bytes) / 1000 + beta_microseconds * receives;
    const votes = (this.votes.get(peer) ?? 0) + (delayMicroseconds > threshold ? 1 : -1);
    this.votes.set(peer, Math.max(0, Math.min(votes, Votes.Most)));
  }
}
