import { performance } from 'node:perf_hooks';
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { UNSETTLED_AWAIT } from '../../boot/exit-status.js';
import { Readers } from '../../btl/ring.js';
import { Segment } from '../../memory/segment.js';
import { native } from '../../native/binding.js';
import type { CpuSharing } from '../../progress/cpu-sharing.js';
import { Crowding } from '../../progress/crowding.js';
import { usableCpuCount } from '../../topology/cpus.js';
import type { Payload } from '../../values/format.js';
import { Alarm } from '../alarm.js';
import { Line } from '../line.js';
import { Kind, type Message, NO_PAYLOAD, type WorkerStart } from '../protocol.js';
import { BorrowedArrays } from '../shared-arrays.js';
import { mapSwitchboard } from '../switchboard.js';
import { Runner } from './runner.js';

const enum Tuning {
  /** The longest that short tasks keep the module's own timers and I/O waiting. */
  TurnMilliseconds = 1,
  /** An idle worker looks for a task this long before it sleeps, and yields its CPU between looks. */
  LingerMilliseconds = 0.25,
  LookMicroseconds = 5,
  NapMilliseconds = 0.1,
  /** Then it blocks this long, before it returns to its event loop. */
  BlockMilliseconds = 2,
  RoomMicroseconds = 100,
  LongestSleepMilliseconds = 50,
  /** A task whose promise nothing is left to settle may yet be aborted, or have an unreferenced timer. */
  HopelessMilliseconds = 5000,
}

const NEVER_NOTIFIED = new Int32Array(new SharedArrayBuffer(4));

/** The worker's end of a line. It runs tasks as they come, and is in its event loop while none do. */
export class LocalWorker {
  readonly runner: Runner;
  private readonly readers = new Readers();
  private readonly line: Line;
  private readonly alarm: Alarm;
  private readonly crowding = new Crowding();
  private readonly cpus: CpuSharing;
  private readonly hasOneCpu = usableCpuCount() === 1;
  private onRing: (() => void) | undefined = undefined;
  /** When the time was up for a task that had left the event loop empty. */
  private hopeEnded = -Infinity;
  private hope: NodeJS.Timeout | undefined = undefined;

  constructor(start: WorkerStart, rank: number) {
    const segment = Segment.open(start.lines[rank]);
    const board = Segment.open(start.switchboard);
    const { doorbell, cpus } = mapSwitchboard(board, 1);
    this.cpus = cpus;
    const sharing = new BorrowedArrays(start.heap, (kind, at) => this.send(kind, at, NO_PAYLOAD));
    this.line = new Line(segment, {
      readers: this.readers,
      sharing,
      callersDoorbell: doorbell,
      onMessage: (message) => this.onMessage(message),
    });
    this.alarm = new Alarm(segment, this.line.workersDoorbell, this.readers, () => this.onRing?.());
    this.runner = new Runner(sharing, this.send.bind(this));
    segment.close();
    board.close();
  }

  async serve(afterTask?: () => void): Promise<never> {
    const { runner } = this;
    process.on('beforeExit', () => this.onNothingLeft());
    for (let turnEnds = 0; ;) {
      if (!runner.hasTask && !this.linger()) await this.sleep();
      if (runner.hasTask) {
        const running = runner.run();
        if (running !== undefined) await running;
        clearTimeout(this.hope);
        afterTask?.();
      }
      if (performance.now() < turnEnds) continue;
      await new Promise((resolve) => setImmediate(resolve));
      turnEnds = performance.now() + Tuning.TurnMilliseconds;
    }
  }

  private onMessage(message: Message): void {
    if (message.kind === Kind.Close) process.exit(0);
    const { number } = message;
    const isRecalled = Atomics.compareExchange(this.line.turn, 0, number, number + 1) !== number;
    if (!isRecalled) this.runner.take(message);
  }

  /** Returns whether something came. */
  private linger(): boolean {
    const { readers, crowding } = this;
    if (readers.poll()) return true;
    if (this.line.busyCpu[0] === native().currentCpu()) {
      // Spinning would keep the caller from giving more, and so would being woken for each task.
      Atomics.wait(NEVER_NOTIFIED, 0, 0, Tuning.NapMilliseconds);
      return readers.poll();
    }
    if (this.hasOneCpu) return false;
    const end = performance.now() + Tuning.LingerMilliseconds;
    do if (readers.spin(Tuning.LookMicroseconds)) return true;
    while (!this.cpus.isShared() && crowding.tryYield(end));
    return false;
  }

  private async sleep(): Promise<void> {
    if (!this.alarm.set(Tuning.BlockMilliseconds)) return;
    this.alarm.keepAlive(true);
    await new Promise<void>((resolve) => (this.onRing = resolve));
    this.alarm.keepAlive(false);
  }

  /** It blocks, so that nothing can change the value's arrays meanwhile. */
  private send(kind: Kind, number: number, payload: Payload): void {
    const { line } = this;
    const doorbell = line.workersDoorbell;
    for (let isSent = line.send(kind, number, payload); !isSent; isSent = line.flush()) {
      if (line.awaitRoom(Tuning.RoomMicroseconds)) continue;
      doorbell.announceSleep();
      if (!line.flush()) doorbell.sleep(Tuning.LongestSleepMilliseconds);
      // The alarm may sleep on the same word.
      doorbell.wake();
    }
  }

  private onNothingLeft(): void {
    const isStillSo = performance.now() < this.hopeEnded + Tuning.LongestSleepMilliseconds;
    if (isStillSo) process.exit(UNSETTLED_AWAIT);
    this.hope = setTimeout(() => (this.hopeEnded = performance.now()), Tuning.HopelessMilliseconds);
  }
}
