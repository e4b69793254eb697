import type { MpiError } from '../base/errors.js';
import { ANYONE, type Needs } from './needs.js';

/** A wait, for the table of a deadlock or a time limit. What is left out is shown as a dash. */
export interface WaitDescription {
  /** A few words, where the name of the program's call does not say it all. */
  readonly what?: string;
  /** The world rank that has to act, or -1 for any. */
  readonly peer?: number;
  readonly tag?: number;
  /** The context of the channel, which names the communicator. */
  readonly context?: number;
}

/** What a rank can wait for. */
export interface Condition {
  isMet(): boolean;
  /**
   * Asked when there is nothing left to do but sleep: the reason why the condition can never be
   * met, if there is one. `blocked` says that the program cannot act meanwhile.
   */
  obstacle?(blocked: boolean): MpiError | undefined;
  /** Asked only once a wait has grown long. */
  describe?(): WaitDescription;
  /** As a poller's: whether a clock, a thread or a device may yet meet the condition. */
  hasWorkInFlight?(): boolean;
  /** @internal Who must act first, where `describe` does not say it all. Asked when that is. */
  needs?(): Needs;
  /** @internal Works on the condition itself for a moment. Returns whether anything happened. */
  spin?(): boolean;
  /** @internal The wait has thrown, and the program goes on. */
  onAbandoned?(): void;
}

/** For polling until there is nothing left to do. */
export const NEVER: Condition = { isMet: () => false };

/** An operation in flight, which ends once: complete, cancelled or failed. */
export abstract class Pending implements Condition {
  done = false;
  cancelled = false;
  error: MpiError | undefined = undefined;
  /** Called from inside the progress loop, so it must not block. */
  onDone: (() => void) | undefined = undefined;
  /** @internal The name of a non-blocking collective. Other operations do not pay for the field. */
  declare startedBy?: string;

  isMet(): boolean {
    return this.done;
  }

  /** The program begins to wait for the operation, which may be done. It may be told twice. */
  beginWait?(): void;

  abstract obstacle(blocked: boolean): MpiError | undefined;

  describe(): WaitDescription {
    return { what: this.startedBy ?? 'an operation of a component' };
  }

  hasWorkInFlight(): boolean {
    return false;
  }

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

/** A component's own non-blocking collective may hang on any rank, whichever it waits for now. */
export function needsOf(condition: Condition): Needs {
  if (condition.needs !== undefined) return condition.needs();
  const isCollective = condition instanceof Pending && condition.startedBy !== undefined;
  return [[isCollective ? ANYONE : (condition.describe?.().peer ?? ANYONE)]];
}

/** An operation that has nothing left to do. */
class Completed extends Pending {
  override done = true;

  obstacle(): undefined {
    return undefined;
  }
}

/** Stands for every operation that ended in the call that began it. */
export const COMPLETED: Pending = new Completed();
