/** A running total, which `counters()` reports by name. */
export class Counter {
  value = 0;

  add(amount: number): void {
    this.value += amount;
  }
}

/** A rank's named counters. Look one up at start-up and keep it: adding to it costs nothing. */
export class Counters {
  private readonly byName = new Map<string, Counter>();

  /** The payload bytes that this rank has copied, by any means. */
  readonly bytesCopied = this.counter('bytes_copied');

  counter(name: string): Counter {
    let counter = this.byName.get(name);
    if (counter === undefined) this.byName.set(name, (counter = new Counter()));
    return counter;
  }

  /** @internal */
  snapshot(): Record<string, number> {
    const names = [...this.byName.keys()].sort();
    return Object.fromEntries(names.map((name) => [name, this.counter(name).value]));
  }
}
