import type { TypedArray } from '../memory/views.js';
import type { MpiError } from '../mpi/errors.js';
import type { Channel, Envelope, Transfer } from '../pml/contract.js';
import { captureCallSite } from '../progress/call-site.js';
import type { Progress } from '../progress/progress.js';
import type { Ledger, Use } from './ledger.js';

/** The channel of a program's own messages: every send is synchronous, and buffers are tracked. */
export class CheckedChannel implements Channel {
  constructor(
    private readonly beneath: Channel,
    private readonly ledger: Ledger,
    private readonly progress: Progress,
  ) {}

  send(buffer: TypedArray, dest: number, tag: number): void {
    this.admit([buffer], []);
    this.beneath.send(buffer, dest, tag, true);
  }

  isend(buffer: TypedArray, dest: number, tag: number): Transfer {
    const use = this.admit([buffer], []);
    return this.ledger.open(this.beneath.isend(buffer, dest, tag, true), use);
  }

  recv(buffer: TypedArray, source: number, tag: number): Envelope {
    this.admit([], [buffer]);
    return this.beneath.recv(buffer, source, tag);
  }

  irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer {
    const use = this.admit([], buffer === undefined ? [] : [buffer]);
    return this.ledger.open(this.beneath.irecv(buffer, source, tag), use);
  }

  sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope {
    this.admit([sendBuffer], [recvBuffer]);
    const send = this.beneath.isend(sendBuffer, dest, sendTag, true);
    const receive = this.beneath.irecv(recvBuffer, source, recvTag);
    try {
      this.progress.wait(receive);
    } finally {
      // If the wait failed, the receive must not stay behind to take a later message.
      receive.cancel();
    }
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

  private admit(reads: TypedArray[], writes: TypedArray[]): Use {
    const use = { site: captureCallSite(), reads, writes };
    this.ledger.admit(use);
    return use;
  }
}
