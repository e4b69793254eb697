import { performance } from 'node:perf_hooks';
import { setImmediate, setTimeout } from 'node:timers';
import { Readers } from '../btl/ring.js';
import { roundUpToPages, Segment } from '../memory/segment.js';
import { CPU_TABLE_BYTES, CpuSharing } from '../progress/cpu-sharing.js';
import { Doorbell } from '../progress/doorbell.js';
import { usableCpuCount } from '../topology/cpus.js';
import { Alarm } from './alarm.js';

const enum Tuning {
  /** The longest that one turn keeps timers and I/O waiting. */
  TurnMilliseconds = 1,
  /** For so long, each turn of the event loop looks for an answer that is due. */
  LingerMilliseconds = 0.25,
  /** The same while the workers leave a CPU free. */
  FreeLingerMilliseconds = 4 * LingerMilliseconds,
  LongestNapMilliseconds = 2,
}

/** A worker, as far as that decides when to look for its answers. */
export interface Extension {
  /** Whether it is starting or ending, which keeps the process alive. */
  readonly isInTransit: boolean;
  /** Sends what was waiting for room. */
  flush(): void;
  /** The milliseconds that its next fragment is likely to take. */
  dueIn(): number;
  /** The milliseconds for which it can do without the caller. Asked once in each turn. */
  slack(now: number): number;
}

/** What the caller shares with all its workers. `id` tells its users apart. */
export function mapSwitchboard(
  segment: Segment,
  id: number,
): { doorbell: Doorbell; cpus: CpuSharing } {
  const page = roundUpToPages(1);
  const cpus = new CpuSharing(segment.map(page, CPU_TABLE_BYTES), id);
  return { doorbell: new Doorbell(segment.map(0, page)), cpus };
}

let switchboard: Switchboard | undefined;

/**
 * Reads the rings of all workers of this thread, from its event loop, and never waits. Being woken
 * costs tens of microseconds, so it looks unasked: in every turn while an answer is due at once, and
 * by a timer while all workers have enough to do.
 */
export class Switchboard {
  readonly readers = new Readers();
  readonly segment = Segment.create(roundUpToPages(1) + CPU_TABLE_BYTES);
  readonly extensions = new Set<Extension>();
  /** Called after each reading. */
  readonly dispatchers = new Set<() => void>();
  /** As of the last turn or `wake`. */
  now = 0;
  private readonly turn = (): void => this.takeTurn();
  private readonly alarm: Alarm;
  private readonly cpus: CpuSharing;
  private readonly cpuCount = usableCpuCount();
  private isScheduled = false;
  private nap: NodeJS.Timeout | undefined = undefined;
  private lastActive = 0;
  private holds = 0;

  private constructor() {
    const { doorbell, cpus } = mapSwitchboard(this.segment, 0);
    this.cpus = cpus;
    this.alarm = new Alarm(this.segment, doorbell, this.readers, this.turn);
  }

  static get(): Switchboard {
    return (switchboard ??= new Switchboard());
  }

  /** Something has changed that no worker will ring for. */
  wake(): void {
    this.lastActive = this.now = performance.now();
    this.schedule();
  }

  /** Begins or ends one reason to keep the process alive. */
  keepAlive(wanted: boolean): void {
    this.holds += wanted ? 1 : -1;
    this.schedule();
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      this.takeTurn();
    });
  }

  private takeTurn(): void {
    const hasRead = this.read();
    for (const extension of this.extensions) extension.flush();
    for (const dispatch of this.dispatchers) dispatch();
    if (this.isScheduled) return;

    const { now } = this;
    let [slack, soonest, busy, isAwaited] = [Infinity, Infinity, 0, this.holds > 0];
    for (const extension of this.extensions) {
      const due = extension.dueIn();
      slack = Math.min(slack, extension.slack(now));
      soonest = Math.min(soonest, due);
      if (due < Infinity) busy++;
      isAwaited ||= extension.isInTransit;
    }
    if (hasRead) this.lastActive = now;
    if (hasRead && slack >= 2 && slack < Infinity) return this.napFor(slack / 2);
    // An answer often leads to the next task, and the alarm is dear to set.
    const patience =
      busy < this.cpuCount ? Tuning.FreeLingerMilliseconds : Tuning.LingerMilliseconds;
    const mayCome = this.cpuCount > 1 && soonest < patience && now < this.lastActive + patience;
    const lingers = hasRead || (mayCome && !this.cpus.isShared());
    if (lingers || !this.alarm.set()) return this.schedule();
    this.alarm.keepAlive(isAwaited);
  }

  private read(): boolean {
    const { readers } = this;
    const end = (this.now = performance.now()) + Tuning.TurnMilliseconds;
    let fragments = 0;
    while (readers.poll()) {
      if (++fragments % 8 === 0 && (this.now = performance.now()) > end) break;
    }
    return fragments > 0;
  }

  private napFor(milliseconds: number): void {
    const length = Math.floor(Math.min(milliseconds, Tuning.LongestNapMilliseconds));
    this.nap ??= setTimeout(() => {
      this.nap = undefined;
      this.takeTurn();
    }, length);
  }
}
