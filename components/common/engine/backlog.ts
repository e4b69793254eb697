import type { MpiError } from '../../../framework/base/errors.js';
import { Pending } from '../../../framework/progress/pending.js';

/**
 * Bytes that a link has taken but can pass on only from the progress loop. No send to that peer
 * completes meanwhile, or the program could leave the library with its message half sent.
 */
export class Backlog extends Pending {
  readonly sends: { end(error?: MpiError): void }[] = [];

  obstacle(): undefined {
    return undefined;
  }

  end(error?: MpiError): void {
    this.error = error;
    this.finish();
    for (const send of this.sends) send.end(error);
  }
}
