import { KeyedQueues, type Link, type Pattern } from './keyed-queues.js';

const enum Match {
  Any = -1,
  /** How many entries a search may pass before it starts to index them. */
  ScanLimit = 8,
  RivalLimit = 64,
}

/** A posted receive or an unexpected message. The fields below belong to the queue. */
export interface Entry<Self> extends Pattern {
  older: Self | undefined;
  newer: Self | undefined;
  links: Link<Self>[] | undefined;
  age: number;
}

/**
 * Finds the oldest entry that matches, in constant amortised time.
 *
 * Most programs match in order, so entries wait in a plain list, whose head is nearly always the
 * one wanted. A search that passes more than a few moves them into a hash index, and so no entry is
 * passed many times. Indexed entries are older than listed ones, and are searched first.
 */
abstract class MatchQueue<Item extends Entry<Item>> {
  size = 0;
  protected readonly index = new KeyedQueues<Item>();
  private indexed = 0;
  private nextAge = 0;
  private oldest: Item | undefined = undefined;
  private newest: Item | undefined = undefined;

  protected abstract addToIndex(item: Item): Link<Item>[];
  protected abstract searchIndex(context: number, source: number, tag: number): Item | undefined;

  add(item: Item): void {
    this.size++;
    item.older = this.newest;
    if (this.newest === undefined) this.oldest = item;
    else this.newest.newer = item;
    this.newest = item;
  }

  find(context: number, source: number, tag: number): Item | undefined {
    if (this.indexed > 0) {
      const item = this.searchIndex(context, source, tag);
      if (item !== undefined) return item;
    }
    let passed = 0;
    for (let item = this.oldest; item !== undefined; item = item.newer) {
      if (matches(item, context, source, tag)) return item;
      if (++passed > Match.ScanLimit) this.indexOldest();
    }
    return undefined;
  }

  /** Whether an entry that passes `test` could match a message of `item`'s. In doubt it says yes. */
  mayHaveRival(item: Item, test: (rival: Item) => boolean): boolean {
    let passed = 0;
    for (let rival = this.oldest; rival !== undefined; rival = rival.newer) {
      if (++passed > Match.RivalLimit) return true;
      if (test(rival) && matches(rival, item.context, item.source, item.tag)) return true;
    }
    return this.indexed > 0;
  }

  remove(item: Item): void {
    this.size--;
    if (item.links === undefined) return this.unlist(item);
    for (const link of item.links) this.index.remove(link);
    item.links = undefined;
    this.indexed--;
  }

  *[Symbol.iterator](): Iterator<Item> {
    const seen = new Set<Item>();
    for (const item of this.index) {
      if (!seen.has(item)) yield item;
      seen.add(item);
    }
    for (let item = this.oldest; item !== undefined; item = item.newer) yield item;
  }

  private unlist(item: Item): void {
    const { older, newer } = item;
    if (older === undefined) this.oldest = newer;
    else older.newer = newer;
    if (newer === undefined) this.newest = older;
    else newer.older = older;
    item.older = item.newer = undefined;
  }

  private indexOldest(): void {
    const item = this.oldest!;
    this.unlist(item);
    item.age = this.nextAge++;
    item.links = this.addToIndex(item);
    this.indexed++;
  }
}

export function matches(item: Pattern, context: number, source: number, tag: number): boolean {
  return (
    item.context === context &&
    (item.source === source || item.source === Match.Any || source === Match.Any) &&
    (item.tag === tag || item.tag === Match.Any || tag === Match.Any)
  );
}

function olderOf<Item extends Entry<Item>>(a?: Item, b?: Item): Item | undefined {
  return a === undefined || (b !== undefined && b.age < a.age) ? b : a;
}

/** A receive is filed under its own pattern; a message looks under the four that it satisfies. */
export class PostedQueue<Item extends Entry<Item>> extends MatchQueue<Item> {
  protected addToIndex(receive: Item): Link<Item>[] {
    return [this.index.append(receive.context, receive.source, receive.tag, receive)];
  }

  protected searchIndex(context: number, source: number, tag: number): Item | undefined {
    const { index } = this;
    return olderOf(
      olderOf(index.first(context, source, tag), index.first(context, source, Match.Any)),
      olderOf(index.first(context, Match.Any, tag), index.first(context, Match.Any, Match.Any)),
    );
  }
}

/** A message is filed under the four patterns that it satisfies; a receive looks under its own. */
export class UnexpectedQueue<Item extends Entry<Item>> extends MatchQueue<Item> {
  protected addToIndex(message: Item): Link<Item>[] {
    const { context, source, tag } = message;
    return [
      this.index.append(context, source, tag, message),
      this.index.append(context, source, Match.Any, message),
      this.index.append(context, Match.Any, tag, message),
      this.index.append(context, Match.Any, Match.Any, message),
    ];
  }

  protected searchIndex(context: number, source: number, tag: number): Item | undefined {
    return this.index.first(context, source, tag);
  }
}
