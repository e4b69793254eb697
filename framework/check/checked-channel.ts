import { captureCallSite } from '../base/call-site.js';
import type { MpiError } from '../base/errors.js';
import type { TypedArray } from '../base/views.js';
import type { Channel, Envelope, Transfer } from '../pml/contract.js';
import type { Progress } from '../progress/progress.js';
import type { ElementTypes } from './element-types.js';
import type { Ledger, Use } from './ledger.js';

/** The channel of a program's own messages: every send is synchronous, and buffers and types are tracked. */
export class CheckedChannel implements Channel {
  constructor(
    private readonly beneath: Channel,
    private readonly ledger: Ledger,
    private readonly types: ElementTypes,
    private readonly progress: Progress,
  ) {}

  send(buffer: TypedArray, dest: number, tag: number): void {
    this.types.label(buffer, dest, tag, this.admit([buffer], []).site);
    this.beneath.send(buffer, dest, tag, true);
  }

  isend(buffer: TypedArray, dest: number, tag: number): Transfer {
    const use = this.admit([buffer], []);
    this.types.label(buffer, dest, tag, use.site);
    return this.ledger.open(this.beneath.isend(buffer, dest, tag, true), use);
  }

  recv(buffer: TypedArray, source: number, tag: number): Envelope {
    const receive = this.receive(buffer, source, tag, this.admit([], [buffer]));
    if (receive.error !== undefined) throw receive.error;
    return receive;
  }

  irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer {
    const use = this.admit([], buffer === undefined ? [] : [buffer]);
    const transfer = this.beneath.irecv(buffer, source, tag);
    const compareTypes = this.types.expect(transfer, buffer, [source, tag], use.site);
    return this.ledger.open(transfer, { ...use, onClose: compareTypes });
  }

  sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope {
    const use = this.admit([sendBuffer], [recvBuffer]);
    this.types.label(sendBuffer, dest, sendTag, use.site);
    const send = this.beneath.isend(sendBuffer, dest, sendTag, true);
    const receive = this.receive(recvBuffer, source, recvTag, use);
    this.progress.wait(send);
    const error = send.error ?? receive.error;
    if (error !== undefined) throw error;
    return receive;
  }

  probe(source: number, tag: number): Envelope {
    return this.beneath.probe(source, tag);
  }

  iprobe(source: number, tag: number): Envelope | undefined {
    return this.beneath.iprobe(source, tag);
  }

  obstacleAt(rank: number, awaited: string): MpiError | undefined {
    return this.beneath.obstacleAt(rank, awaited);
  }

  /** Unlike a blocking receive, a transfer has its envelope also after it has failed. */
  private receive(buffer: TypedArray, source: number, tag: number, { site }: Use): Transfer {
    const transfer = this.beneath.irecv(buffer, source, tag);
    const compareTypes = this.types.expect(transfer, buffer, [source, tag], site);
    try {
      this.progress.wait(transfer);
    } finally {
      // If the wait failed, the receive must not stay behind to take a later message.
      transfer.cancel();
      if (transfer.done) compareTypes();
    }
    return transfer;
  }

  private admit(reads: TypedArray[], writes: TypedArray[]): Use {
    const use = { site: captureCallSite(), reads, writes };
    this.ledger.admit(use);
    return use;
  }
}
