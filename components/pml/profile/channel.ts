import {
  byteLengthOf,
  type Channel,
  type Envelope,
  type MpiError,
  type Transfer,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import type { Collector, Posting } from './collector.js';
import { Call } from './totals.js';

/** Tells the collector of each call and transfer. The blocking calls allocate nothing. */
export class ProfiledChannel implements Channel {
  constructor(
    private readonly beneath: Channel,
    private readonly collector: Collector,
    private readonly eagerLimits: readonly number[],
    private readonly isCollective: boolean,
  ) {}

  send(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): void {
    this.collector.enterBlocking();
    try {
      this.beneath.send(buffer, dest, tag, synchronous);
      this.countSent(byteLengthOf(buffer), dest);
    } finally {
      this.collector.exit();
    }
  }

  recv(buffer: TypedArray, source: number, tag: number): Envelope {
    this.collector.enterBlocking();
    try {
      return this.countReceived(this.beneath.recv(buffer, source, tag));
    } finally {
      this.collector.exit();
    }
  }

  sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope {
    this.collector.enterBlocking();
    try {
      const got = this.beneath.sendrecv(sendBuffer, dest, sendTag, recvBuffer, source, recvTag);
      this.countSent(byteLengthOf(sendBuffer), dest);
      return this.countReceived(got);
    } finally {
      this.collector.exit();
    }
  }

  isend(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): Transfer {
    return this.follow(
      () => this.beneath.isend(buffer, dest, tag, synchronous),
      (transfer, posting) => {
        const isEager = transfer.bytes <= this.eagerLimits[dest];
        this.collector.countPosted(this.labelOf(Call.Isend), transfer, isEager, posting);
      },
    );
  }

  irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer {
    const { collector } = this;
    const call = this.labelOf(Call.Irecv);
    return this.follow(
      () => this.beneath.irecv(buffer, source, tag),
      (transfer, posting) => {
        const { bytes, source } = transfer;
        if (bytes > this.eagerLimits[source])
          return collector.countPosted(call, transfer, false, posting);
        collector.claimCopies(bytes);
        collector.countArrival(call, bytes, posting.region);
      },
    );
  }

  // A probe is all in the progress loop, which the collector observes.
  probe(source: number, tag: number): Envelope {
    return this.beneath.probe(source, tag);
  }

  iprobe(source: number, tag: number): Envelope | undefined {
    return this.beneath.iprobe(source, tag);
  }

  obstacleAt(rank: number, awaited: string): MpiError | undefined {
    return this.beneath.obstacleAt(rank, awaited);
  }

  private labelOf(call: Call): Call {
    return this.isCollective ? Call.Collective : call;
  }

  private countSent(bytes: number, dest: number): void {
    this.collector.countBlocking(this.labelOf(Call.Send), bytes, bytes <= this.eagerLimits[dest]);
  }

  private countReceived(envelope: Envelope): Envelope {
    const { bytes, source } = envelope;
    const call = this.labelOf(Call.Recv);
    if (bytes <= this.eagerLimits[source]) this.collector.countArrival(call, bytes);
    else this.collector.countBlocking(call, bytes, false);
    return envelope;
  }

  private follow(
    post: () => Transfer,
    count: (transfer: Transfer, posting: Posting) => void,
  ): Transfer {
    const { collector } = this;
    collector.enter();
    try {
      const posting = collector.posting();
      const transfer = post();
      transfer.whenDone(() => {
        if (transfer.cancelled || transfer.error !== undefined) return;
        collector.enter();
        count(transfer, posting);
        collector.exit();
      });
      return transfer;
    } finally {
      collector.exit();
    }
  }
}
