// Strided views are moved where they lie: by one copy if the receiver can map the sender's array,
// and else a fragment at a time.
import type { TypedArray } from '../../../framework/base/views.js';
import type { Region } from '../../../framework/memory/region.js';
import type { Strided } from '../../../framework/memory/strided.js';
import type { SendMode } from '../../../framework/pml/contract.js';
import type { Peer } from './peer.js';
import { type Matching, Receive, type Senders } from './receive.js';
import { Send } from './send.js';

/** The fragment that was gathered last, which a full link may ask for again. */
const piece = { bytes: new Uint8Array(0), send: 0, from: 0 };
let sends = 0;

/** It is always announced. Its buffer is the view's span. */
export class ViewSend extends Send {
  private readonly serial = ++sends;

  constructor(
    peer: Peer,
    context: number,
    source: number,
    tag: number,
    readonly view: Strided,
    { synchronous, blocking }: SendMode,
  ) {
    super(peer, context, source, tag, view.span, view.bytes, synchronous, blocking);
  }

  override get isIntact(): boolean {
    return this.view.isIntact;
  }

  /** An array that begins with so many of the message's bytes. */
  gather(from: number, bytes: number): TypedArray {
    if (piece.send === this.serial && piece.from === from) return piece.bytes;
    if (piece.bytes.length < bytes) piece.bytes = new Uint8Array(bytes);
    this.view.read(from, piece.bytes, 0, bytes);
    this.peer.engine.bytesCopied.add(bytes);
    piece.send = this.serial;
    piece.from = from;
    return piece.bytes;
  }

  protected override canGoEagerly(): boolean {
    return false;
  }
}

export class ViewReceive extends Receive {
  constructor(
    engine: Matching,
    senders: Senders,
    context: number,
    override readonly view: Strided,
  ) {
    super(engine, senders, context, false);
  }

  override get isIntact(): boolean {
    return this.view.isIntact;
  }

  override fill(offset: number, region: Region, at: number, bytes: number): void {
    this.view.write(offset, region.bytes, at, bytes);
  }
}
