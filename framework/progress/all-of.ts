import type { MpiError } from '../base/errors.js';
import type { Needs } from './needs.js';
import { needsOf, Pending, type WaitDescription } from './pending.js';

/** An operation that waits for several others. */
export abstract class AllOf extends Pending {
  protected readonly parts: Pending[] = [];

  obstacle(blocked: boolean): MpiError | undefined {
    for (const part of this.unfinished()) {
      const obstacle = part.obstacle(blocked);
      if (obstacle !== undefined) return obstacle;
    }
    return undefined;
  }

  override describe(): WaitDescription {
    return { ...this.unfinished()[0]?.describe(), what: this.startedBy };
  }

  needs(): Needs {
    return this.unfinished().flatMap(needsOf);
  }

  override hasWorkInFlight(): boolean {
    return this.unfinished().some((part) => part.hasWorkInFlight());
  }

  /** Calls `next` once the parts so far are done, with the first of their errors in `error`. */
  protected afterParts(next: () => void): void {
    const parts = [...this.parts];
    let missing = parts.length + 1;
    const countDown = (): void => {
      if (--missing > 0) return;
      this.error ??= parts.find(({ error }) => error)?.error;
      next();
    };
    for (const part of parts) part.whenDone(countDown);
    countDown();
  }

  private unfinished(): Pending[] {
    return this.parts.filter(({ done }) => !done);
  }
}
