import type { MpiError } from '../base/errors.js';
import { Pending, type WaitDescription } from '../progress/pending.js';

/** A put or get that goes on after its call. */
export class Move extends Pending {
  constructor(
    private readonly worldRank: number,
    /** The message that carries it to another node. Without one, the rank's thread has it. */
    private readonly carrier?: Pending,
  ) {
    super();
  }

  obstacle(blocked: boolean): MpiError | undefined {
    return this.carrier?.obstacle(blocked);
  }

  override describe(): WaitDescription {
    return { what: "a put or get of a peer's buffer", peer: this.worldRank };
  }

  override hasWorkInFlight(): boolean {
    return this.carrier?.hasWorkInFlight() ?? true;
  }

  end(error?: MpiError): void {
    if (this.done) return;
    this.error = error;
    this.finish();
  }
}
