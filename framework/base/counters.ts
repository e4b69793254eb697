/** A running total, which `counters()` reports by name. */
export class Counter {
  value = 0;

  add(amount: number): void {
    this.value += amount;
  }
}

// V8 would otherwise discard all code that counts, when the first total outgrows a small integer.
new Counter().value = 0.5;

/** A rank's named counters. Look one up at start-up and keep it: adding to it costs nothing. */
export class Counters {
  /** The payload bytes that this rank has copied, by any means. */
  readonly bytesCopied: Counter;

  constructor(
    /** How the names of the component that was given these begin: `coll_release_gather`. */
    readonly prefix: string = 'mpi',
    private readonly byName: Map<string, Counter> = new Map(),
  ) {
    this.bytesCopied = this.counter('bytes_copied');
  }

  /** A counter of this component: in btl/tcp, `own('strays')` is `btl_tcp_strays`. */
  own(name: string): Counter {
    return this.counter(`${this.prefix}_${name}`);
  }

  /** Any counter, by its whole name. */
  counter(name: string): Counter {
    let counter = this.byName.get(name);
    if (counter === undefined) this.byName.set(name, (counter = new Counter()));
    return counter;
  }

  /** @internal The same counters, as a component is given them. */
  within(prefix: string): Counters {
    return new Counters(prefix, this.byName);
  }

  /** @internal */
  snapshot(): Record<string, number> {
    const names = [...this.byName.keys()].sort();
    return Object.fromEntries(names.map((name) => [name, this.counter(name).value]));
  }
}
