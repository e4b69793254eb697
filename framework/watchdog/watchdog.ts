import { performance } from 'node:perf_hooks';
import { type CallSite, captureCallSite } from '../base/call-site.js';
import { MpiError } from '../base/errors.js';
import type { Services } from '../boot/services.js';
import type { Meetings } from '../coll/meetings.js';
import type { Lookout } from '../progress/lookout.js';
import { ANYONE, anyOf, type Needs } from '../progress/needs.js';
import { type Condition, needsOf, type Pending } from '../progress/pending.js';
import type { UnmatchedMessage, Waiting, WaitReport } from '../progress/wait-report.js';
import { DeadlockDetector } from './deadlock-detector.js';
import { LONG_MILLISECONDS, LongWaits } from './long-waits.js';
import { RemoteStands, type SignalNetwork } from './remote-stands.js';
import type { Stand, Verdict } from './stand.js';
import { VainPolls } from './vain-polls.js';

const OVERDUE_MILLISECONDS = 1000;
const MOST_REQUESTS_FOLLOWED = 256;

export interface WatchdogOptions {
  readonly detectsDeadlock: boolean;
  /** The seconds after which a rank says what it waits for; 0 for never. */
  readonly patience: number;
  /** What to tell the user after the table. */
  readonly advice: string;
  /** Present in a job on several nodes. */
  readonly network: SignalNetwork | undefined;
  meetings(): ReadonlyMap<number, Meetings>;
  unmatched(): Iterable<UnmatchedMessage>;
}

/** All ranks of a deadlock get one, with the same message. */
export class DeadlockError extends MpiError {
  readonly #reporter: number;

  constructor({ summary, table, reporter }: Verdict, advice: string) {
    super('ERR_DEADLOCK', { problem: summary, report: `${table}\n${advice}` });
    this.#reporter = reporter;
  }

  get reporter(): number {
    return this.#reporter;
  }
}

/** Follows a rank's waits once they grow long. It describes them, and ends those that are deadlocked. */
export class Watchdog implements Lookout {
  isFinalizing = false;
  private readonly longWaits: LongWaits;
  readonly vainPolls: VainPolls;
  /** When the current wait was first seen, or 0. */
  private since = 0;
  /** Where the program is blocked, once it long has been. */
  private site: CallSite | undefined = undefined;
  private detector: DeadlockDetector | undefined = undefined;
  private readonly remote: RemoteStands | undefined;

  constructor(
    private readonly services: Services,
    private readonly options: WatchdogOptions,
  ) {
    this.longWaits = new LongWaits(services.job, options.patience, options.unmatched);
    this.vainPolls = new VainPolls(this.longWaits);
    this.remote = options.network && new RemoteStands(options.network);
  }

  get isStalled(): boolean {
    return this.detector?.isStalled === true;
  }

  get pause(): number {
    return this.detector?.pause ?? Infinity;
  }

  onActivity(): void {
    this.detector?.withdraw();
  }

  endWait(): void {
    if (this.since === 0) return;
    this.since = 0;
    this.detector?.endWait();
    if (this.site !== undefined) this.longWaits.show('blocked', []);
    this.site = undefined;
  }

  lookBlocked(condition: Condition): MpiError | undefined {
    const now = performance.now();
    const since = (this.since ||= now);
    if (now - since < LONG_MILLISECONDS) return undefined;
    const site = (this.site ??= captureCallSite()());
    const report = this.longWaits.show('blocked', [{ condition, site, since }])!;
    this.longWaits.explainIfOverdue(now);
    return this.inspect([condition], () => this.needsOfBlocked(condition), report, now);
  }

  lookAwaiting(
    oldest: readonly Waiting[],
    all: () => readonly Pending[],
    hasOtherEvents: () => boolean,
  ): MpiError | undefined {
    const now = performance.now();
    this.since ||= now;
    const report = this.longWaits.show('awaited', oldest);
    this.longWaits.explainIfOverdue(now);
    if (report === undefined || now - this.since < LONG_MILLISECONDS) return undefined;
    if (hasOtherEvents()) return void this.onActivity();
    const pendings = all();
    return this.inspect(pendings, () => anyOf(pendings.map(needsOf)), report, now);
  }

  showAwaited(oldest: readonly Waiting[]): void {
    this.longWaits.show('awaited', oldest);
  }

  /** The rank has finalized, and can release nobody any more. */
  end(): void {
    this.openDetector()?.end();
  }

  private inspect(
    conditions: readonly Condition[],
    findNeeds: () => Needs,
    report: WaitReport,
    now: number,
  ): MpiError | undefined {
    const detector = this.openDetector();
    if (detector === undefined) return undefined;
    // First, since asking may start something.
    const needs = this.withRelays(findNeeds());
    const inside = this.site && this.collectiveOf(conditions[0]);
    if (this.services.progress.hasWorkInFlight(conditions)) return void detector.withdraw();
    const counts = [...this.options.meetings()].map(([context, { entered }]) => [context, entered]);
    const meetings = Object.fromEntries(counts) as Stand['meetings'];
    const wait = { needs, meetings, inside, report, isFinalizing: this.isFinalizing };
    const verdict = detector.onStuck(wait, now - this.since >= OVERDUE_MILLISECONDS);
    return verdict && new DeadlockError(verdict, this.options.advice);
  }

  private needsOfBlocked(condition: Condition): Needs {
    const needs = [...needsOf(condition)];
    for (const pending of this.services.progress.allAwaited ?? []) {
      if (needs.length >= MOST_REQUESTS_FOLLOWED) break;
      // Asking for an obstacle also lets a sender go on that flow control has held up.
      const isStuck = !pending.done && !pending.hasWorkInFlight() && !pending.obstacle(true);
      if (isStuck) needs.push(...needsOf(pending));
    }
    return needs;
  }

  private collectiveOf(blockedOn: Condition): Stand['inside'] {
    const meetings = this.options.meetings().get(blockedOn.describe?.().context ?? -1);
    if (!meetings?.isReliable || this.services.progress.relayedRanks().length > 0) return undefined;
    meetings.releaseSenders();
    return { context: meetings.comm.context, members: meetings.comm.members };
  }

  /** A rank also acts when one of its non-blocking collectives moves on. */
  private withRelays(needs: Needs): Needs {
    const { job, progress } = this.services;
    const relayed = progress.relayedRanks();
    const lists = new Map<string, number[]>();
    let room = 2 * job.size + 1;
    for (const list of needs) {
      const ranks = [...new Set([...list, ...relayed])];
      // Leaving a list out can only hide a deadlock.
      if (!lists.has(ranks.join()) && (room -= ranks.length) >= 0) lists.set(ranks.join(), ranks);
    }
    return lists.size > 0 ? [...lists.values()] : [[ANYONE]];
  }

  private openDetector(): DeadlockDetector | undefined {
    const { job, memory } = this.services;
    if (this.options.detectsDeadlock)
      this.detector ??= new DeadlockDetector(job, memory, this.remote);
    return this.detector;
  }
}
