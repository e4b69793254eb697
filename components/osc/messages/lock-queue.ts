/** The lock of this rank's array. It grants each waiter in turn that fits the holders, and passes no writer. */
export class LockQueue {
  /** By origin, whether it is shared. */
  private readonly holders = new Map<number, boolean>();
  private readonly waiters = new Map<number, boolean>();
  private readonly insisting = new Set<number>();
  private readonly ended = new Set<number>();

  /** `answer` ends a wait: with the holder that never will let go, if there is one. */
  constructor(private readonly answer: (origin: number, endedHolder?: number) => void) {}

  request(origin: number, shared: boolean): void {
    this.waiters.set(origin, shared);
    this.insisting.delete(origin);
    this.settle();
  }

  insist(origin: number): void {
    this.insisting.add(origin);
    this.settle();
  }

  release(origin: number): void {
    if (this.waiters.delete(origin)) this.answer(origin);
    this.holders.delete(origin);
    this.settle();
  }

  abandon(origin: number): void {
    this.ended.add(origin);
    this.settle();
  }

  private settle(): void {
    let isWriterAhead = false;
    for (const [origin, shared] of this.waiters) {
      if (shared && isWriterAhead && !this.insisting.has(origin)) continue;
      const rivals = [...this.holders].flatMap(([holder, shares]) =>
        shared && shares ? [] : holder,
      );
      const endedHolder = rivals.find((holder) => this.ended.has(holder));
      if (rivals.length > 0 && endedHolder === undefined) {
        isWriterAhead ||= !shared;
        continue;
      }
      this.waiters.delete(origin);
      if (rivals.length === 0) this.holders.set(origin, shared);
      this.answer(origin, endedHolder);
    }
  }
}
