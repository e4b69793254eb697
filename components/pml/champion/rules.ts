import type { Counter, Counters } from 'tsmpi/plugin/contract';
import type { MatcherSettings } from 'tsmpi/plugin/devices';
import type { Rendezvous } from 'tsmpi/plugin/engine';
import type { Backlog, OffloadPolicy } from 'tsmpi/plugin/offload';
import { CancelGuard } from './cancel-guard.js';
import { DelayRule } from './delay-rule.js';
import type { Settings } from './params.js';
import { PrefetchHistory } from './prefetch-history.js';

export class ChampionRules implements OffloadPolicy {
  readonly exposesSendBuffer = true;
  readonly adapterSuffices: boolean;
  readonly passesSoftwareReceives: boolean;
  readonly device: MatcherSettings;
  private readonly mode: Settings['offload'];
  private readonly delays: DelayRule;
  private readonly guard: CancelGuard;
  private readonly history: PrefetchHistory;
  private readonly inSoftware: Counter;

  constructor(settings: Settings, counters: Counters) {
    this.mode = settings.offload;
    this.adapterSuffices = this.mode === 'always';
    this.passesSoftwareReceives = settings.sequence_keys;
    this.device = {
      progress: settings.progress,
      lingerMicroseconds: settings.linger_microseconds,
      poolSlots: settings.prefetch_slots,
      slotBytes: settings.prefetch_slot_size,
    };
    this.delays = new DelayRule(settings);
    this.guard = new CancelGuard(settings, counters);
    this.history = new PrefetchHistory(settings, counters);
    this.inSoftware = counters.own('software');
  }

  get wantsPrefetch(): boolean {
    return this.history.isOn;
  }

  /** The sender cannot know what the receiver will choose. */
  offersAdapter(): boolean {
    return true;
  }

  wantsOffload(peer: number): boolean {
    if (this.mode !== 'adaptive') return this.mode === 'always';
    return this.delays.favours(peer) && this.guard.admits();
  }

  onDelay(peer: number, microseconds: number, backlog: Backlog): void {
    this.delays.record(peer, microseconds, backlog);
  }

  onOffloadEnded(matched: boolean): void {
    if (!matched) this.guard.recordCancellation();
  }

  onLargeMessage(): void {
    this.history.recordMessage();
  }

  onPrefetched(useful: boolean): void {
    this.history.record(useful);
  }

  /** What the adapter does not move is read by the rank, as in the paper, if it can be. */
  move(message: Rendezvous): void {
    this.inSoftware.add(1);
    if (message.canGet) message.get(0, message.bytes);
    else if (message.exposeForPut()) message.requestPut(0, message.bytes);
    else message.requestFragments(0, message.bytes);
  }
}
