/** An item's place in one queue, from which it can be removed in constant time. */
export interface Link<Item> {
  readonly item: Item;
  readonly queue: Queue<Item>;
  previous: Link<Item> | undefined;
  next: Link<Item> | undefined;
}

/** What messages and receives are matched by. */
export interface Pattern {
  readonly context: number;
  readonly source: number;
  readonly tag: number;
}

interface Queue<Item> extends Pattern {
  first: Link<Item> | undefined;
  last: Link<Item> | undefined;
}

type ByTag<Item> = Map<number, Queue<Item>>;

/** A first-in, first-out queue for each (context, source, tag). Empty ones take no memory. */
export class KeyedQueues<Item> {
  private readonly byContext = new Map<number, Map<number, ByTag<Item>>>();

  first(context: number, source: number, tag: number): Item | undefined {
    return this.byContext.get(context)?.get(source)?.get(tag)?.first?.item;
  }

  append(context: number, source: number, tag: number, item: Item): Link<Item> {
    const queue = this.queueOf(context, source, tag);
    const link: Link<Item> = { item, queue, previous: queue.last, next: undefined };
    if (queue.last === undefined) queue.first = link;
    else queue.last.next = link;
    return (queue.last = link);
  }

  remove({ queue, previous, next }: Link<Item>): void {
    if (previous === undefined) queue.first = next;
    else previous.next = next;
    if (next === undefined) queue.last = previous;
    else next.previous = previous;
    if (queue.first === undefined) this.discard(queue);
  }

  /** An item comes once for each queue that it is in. */
  *[Symbol.iterator](): Iterator<Item> {
    for (const bySource of this.byContext.values()) {
      for (const byTag of bySource.values()) {
        for (const { first } of byTag.values()) {
          for (let link = first; link !== undefined; link = link.next) yield link.item;
        }
      }
    }
  }

  private queueOf(context: number, source: number, tag: number): Queue<Item> {
    let bySource = this.byContext.get(context);
    if (bySource === undefined) this.byContext.set(context, (bySource = new Map()));
    let byTag = bySource.get(source);
    if (byTag === undefined) bySource.set(source, (byTag = new Map()));
    let queue = byTag.get(tag);
    if (queue === undefined) {
      byTag.set(tag, (queue = { context, source, tag, first: undefined, last: undefined }));
    }
    return queue;
  }

  private discard({ context, source, tag }: Queue<Item>): void {
    const bySource = this.byContext.get(context)!;
    const byTag = bySource.get(source)!;
    byTag.delete(tag);
    if (byTag.size === 0) bySource.delete(source);
    if (bySource.size === 0) this.byContext.delete(context);
  }
}
