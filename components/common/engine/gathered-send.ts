import { NO_BYTES } from '../../../framework/base/views.js';
import { joined } from '../../../framework/memory/recycled.js';
import type { Peer } from './peer.js';
import { Send } from './send.js';

/** A blocking send of several arrays as one message. A stream takes them one after another. */
export class GatheredSend extends Send {
  constructor(
    peer: Peer,
    context: number,
    source: number,
    tag: number,
    public parts: readonly Uint8Array[] | undefined,
    bytes: number,
  ) {
    super(peer, context, source, tag, NO_BYTES, bytes, false, true);
  }

  /** The program cannot act until the parts have gone, or have been joined. */
  override get isIntact(): boolean {
    return true;
  }

  /** For every other way, which needs one array. */
  join(): void {
    if (this.parts !== undefined) this.buffer = joined(this.parts);
    this.parts = undefined;
  }

  override onAbandoned(): void {
    this.join();
  }
}
