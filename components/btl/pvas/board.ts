import type { Poller, Progress } from 'tsmpi/plugin/contract';
import {
  type Export,
  type Exporter,
  type Listing,
  type Pin,
  pin,
  type PostedReceive,
  type ReceiveBoard,
} from 'tsmpi/plugin/shared-memory';
import { Double, lowestSlot, type ReceiveQueue, Word } from './queue.js';

const ALL_SLOTS = -1;

interface Entry {
  readonly receive: PostedReceive;
  readonly exported: Export;
  readonly pin: Pin | undefined;
}

function shortestFor({ exported: { shared }, receive }: Entry): number {
  return 1 + (shared.to > 0 ? Math.max(shared.from, 0) : receive.capacity);
}

/** The receiver's side: it shows its receives to the senders, and completes those that they fill. */
export class Board implements ReceiveBoard, Poller {
  private readonly entries: (Entry | undefined)[] = [];
  /** A bit for each slot with an entry. */
  private used = 0;
  private age = 0;
  private isPolled = false;

  constructor(
    private readonly queue: ReceiveQueue,
    readonly minBytes: number,
    private readonly progress: Progress,
    private readonly exportOf: Exporter,
  ) {}

  list(receive: PostedReceive): Listing | undefined {
    const entry = this.used === ALL_SLOTS ? undefined : this.reach(receive);
    if (entry === undefined) return undefined;
    const { queue } = this;
    const slot = lowestSlot(~this.used);
    this.used |= 1 << slot;
    this.entries[slot] = entry;

    queue.setWord(slot, Word.Filled, 0);
    queue.setWord(slot, Word.Age, (this.age = (this.age + 1) | 0));
    queue.setWord(slot, Word.Context, receive.context);
    queue.setWord(slot, Word.Source, receive.source);
    queue.setWord(slot, Word.Tag, receive.tag);
    queue.setWord(slot, Word.Shortest, shortestFor(entry));
    queue.setDouble(slot, Double.Generation, entry.exported.generation);
    queue.setDouble(slot, Double.Address, entry.exported.address);
    queue.setDouble(slot, Double.Capacity, receive.capacity);
    queue.lock();
    queue.open(slot);
    queue.unlock();

    if (!this.isPolled) this.progress.add(this);
    this.isPolled = true;
    return { withdraw: () => this.withdraw(slot) };
  }

  poll(): boolean {
    let worked = false;
    for (let used = this.used; used !== 0; used &= used - 1) {
      const slot = lowestSlot(used);
      if (this.queue.word(slot, Word.Filled) === 0) continue;
      this.complete(slot);
      worked = true;
    }
    return worked;
  }

  /** No sender may write once the rank has left. One that has claimed a slot is about to fill it. */
  close(): void {
    for (let used = this.used; used !== 0; used &= used - 1) this.withdraw(lowestSlot(used));
    this.progress.wait({ isMet: () => this.used === 0 });
    this.progress.remove(this);
  }

  private reach(receive: PostedReceive): Entry | undefined {
    const buffer = receive.buffer!;
    const exported = this.exportOf(buffer, receive.capacity);
    if (exported === undefined) return undefined;
    // A program that is not blocked can free its buffer.
    const held = receive.blocking ? undefined : pin(buffer);
    if (receive.blocking || held !== undefined) return { receive, exported, pin: held };
    exported.close();
    return undefined;
  }

  private withdraw(slot: number): boolean {
    this.queue.lock();
    const wasOpen = this.queue.claim(slot);
    this.queue.unlock();
    if (wasOpen) this.vacate(slot);
    return wasOpen;
  }

  private complete(slot: number): void {
    const { queue } = this;
    const { receive, exported } = this.entries[slot]!;
    const bytes = queue.word(slot, Word.Bytes);
    exported.collect(0, bytes);
    this.vacate(slot);
    receive.onPlaced(queue.word(slot, Word.Source), queue.word(slot, Word.Tag), bytes);
  }

  private vacate(slot: number): void {
    const entry = this.entries[slot]!;
    entry.exported.close();
    entry.pin?.release();
    this.entries[slot] = undefined;
    this.used &= ~(1 << slot);
  }
}
