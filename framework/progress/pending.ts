import type { MpiError } from '../mpi/errors.js';

/** What a rank can wait for. */
export interface Condition {
  isMet(): boolean;
  /**
   * Asked when there is nothing left to do but sleep: the reason why the condition can never be
   * met, if there is one. `blocked` says that the program cannot act meanwhile.
   */
  obstacle?(blocked: boolean): MpiError | undefined;
}

/** An operation in flight, which ends once: complete, cancelled or failed. */
export abstract class Pending implements Condition {
  done = false;
  cancelled = false;
  error: MpiError | undefined = undefined;
  /** Called from inside the progress loop, so it must not block. */
  onDone: (() => void) | undefined = undefined;

  isMet(): boolean {
    return this.done;
  }

  abstract obstacle(blocked: boolean): MpiError | undefined;

  /** Returns whether the operation was withdrawn before it had any effect. */
  cancel(): boolean {
    return false;
  }

  /** Calls `listener` once the operation is done, at once if it is. It must not block. */
  whenDone(listener: () => void): void {
    if (this.done) return listener();
    // Replacing the method leaves nothing to check for the operations that nobody watches.
    const finish = this.finish.bind(this);
    this.finish = () => {
      finish();
      listener();
    };
  }

  protected finish(): void {
    this.done = true;
    if (this.onDone !== undefined) this.onDone();
  }
}

/** An operation that had nothing to do. */
export class Completed extends Pending {
  override done = true;

  obstacle(): undefined {
    return undefined;
  }
}
