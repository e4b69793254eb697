import type { Elements } from '../memory/strided.js';
import type { Transfer } from '../pml/contract.js';
import { COMPLETED, type Pending } from '../progress/pending.js';
import type { Poller, Progress } from '../progress/progress.js';
import { messageStatus, statusOf } from './status.js';

/** Takes a postponed receive's message, or posts it, as a PML's `Shortcut` does. */
export interface Receiver {
  readonly tag: number;
  recv(buffer: Elements, source: number, tag: number, ownHolds: number, most?: number): number;
  irecv(buffer: Elements, source: number, tag: number, capacity: number): Transfer;
}

/** What a request keeps of its receive, while that is not posted. */
export interface Postponable {
  pending: Pending | undefined;
  result: unknown;
  makeResult: (() => unknown) | undefined;
  receiver: Receiver | undefined;
  buffer: Elements | undefined;
  /** The buffer's bytes when the program gave it. */
  capacity: number;
  source: number;
  tag: number;
  later: Postponable | undefined;
}

/**
 * Small receives that have not been posted yet, oldest first. Nothing matches outside the progress
 * loop, so that changes nothing as long as they are posted before the loop or another receive runs.
 * Most programs wait for them in order before then, and each takes its message by the shortcut.
 */
export class PostponedReceives implements Poller {
  readonly isPassive = true;
  oldest: Postponable | undefined = undefined;
  private newest: Postponable | undefined = undefined;

  constructor(private readonly progress: Progress) {
    progress.add(this);
  }

  add(receive: Postponable): void {
    if (this.oldest === undefined) {
      this.oldest = receive;
      this.progress.background.hold();
    } else this.newest!.later = receive;
    this.newest = receive;
  }

  /** Completes the receive if it is the oldest and its message comes next, or else posts them all. */
  settle(receive: Postponable, mostMicroseconds?: number): void {
    const { progress } = this;
    const { source, tag, later } = receive;
    const buffer = receive.buffer!;
    const receiver = receive.receiver!;
    const isInTurn = receive === this.oldest;
    const bytes = isInTurn ? receiver.recv(buffer, source, tag, 1, mostMicroseconds) : -1;
    if (bytes < 0) return void this.poll();
    receive.pending = COMPLETED;
    receive.result = messageStatus(source, receiver.tag, bytes, buffer);
    receive.buffer = receive.later = undefined;
    this.oldest = later;
    if (later !== undefined) return;
    this.newest = undefined;
    progress.background.holds--;
  }

  /** Posts them all. */
  poll(): boolean {
    let receive = this.oldest;
    if (receive === undefined) return false;
    this.oldest = this.newest = undefined;
    this.progress.background.release();
    while (receive !== undefined) {
      const { later }: Postponable = receive;
      post(receive);
      receive = later;
    }
    return true;
  }
}

function post(receive: Postponable): void {
  const { receiver, capacity, source, tag } = receive;
  const buffer = receive.buffer!;
  const transfer = receiver!.irecv(buffer, source, tag, capacity);
  receive.pending = transfer;
  receive.makeResult = () => statusOf(transfer, buffer);
  receive.buffer = receive.later = undefined;
}
