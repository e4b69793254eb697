import {
  byteLengthOf,
  type Channel,
  type Envelope,
  type Group,
  type MpiError,
  type Transfer,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import type { Monitor } from 'tsmpi/plugin/monitor';

/** Passes every call on, and tells the monitor. Peers are given by their world rank. */
export class MonitoredChannel implements Channel {
  constructor(
    private readonly beneath: Channel,
    private readonly group: Group,
    private readonly monitor: Monitor,
    /** Begins each name, to keep the messages of collectives apart from the program's. */
    private readonly origin: string,
  ) {}

  send(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): void {
    const name = this.origin + (synchronous ? 'ssend' : 'send');
    this.monitor.time(name, this.sending(buffer, dest, tag), () =>
      this.beneath.send(buffer, dest, tag, synchronous),
    );
  }

  isend(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): Transfer {
    const name = this.origin + (synchronous ? 'issend' : 'isend');
    return this.monitor.follow(name, this.sending(buffer, dest, tag), () =>
      this.beneath.isend(buffer, dest, tag, synchronous),
    );
  }

  recv(buffer: TypedArray, source: number, tag: number): Envelope {
    const details = {};
    return this.monitor.time(`${this.origin}recv`, details, () =>
      this.received(this.beneath.recv(buffer, source, tag), details),
    );
  }

  irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer {
    const details = {};
    return this.monitor.follow(`${this.origin}irecv`, details, () => {
      const transfer = this.beneath.irecv(buffer, source, tag);
      transfer.whenDone(() => {
        if (!transfer.cancelled && transfer.error === undefined) this.received(transfer, details);
      });
      return transfer;
    });
  }

  sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope {
    const details = this.sending(sendBuffer, dest, sendTag);
    return this.monitor.time(`${this.origin}sendrecv`, details, () => {
      const envelope = this.beneath.sendrecv(
        sendBuffer,
        dest,
        sendTag,
        recvBuffer,
        source,
        recvTag,
      );
      return this.received(envelope, details);
    });
  }

  probe(source: number, tag: number): Envelope {
    return this.monitor.time(`${this.origin}probe`, {}, () => this.beneath.probe(source, tag));
  }

  /** Only counted, because a loop that polls would fill the trace. */
  iprobe(source: number, tag: number): Envelope | undefined {
    this.monitor.add(`${this.origin}iprobe`, 'calls', 1);
    return this.beneath.iprobe(source, tag);
  }

  obstacleAt(...question: Parameters<Channel['obstacleAt']>): MpiError | undefined {
    return this.beneath.obstacleAt(...question);
  }

  private sending(buffer: TypedArray, dest: number, tag: number): object {
    return { sent: this.count('to', dest, tag, byteLengthOf(buffer)) };
  }

  private received(envelope: Envelope, details: object): Envelope {
    const { source, tag, bytes } = envelope;
    Object.assign(details, { received: this.count('from', source, tag, bytes) });
    return envelope;
  }

  private count(direction: 'to' | 'from', rank: number, tag: number, bytes: number): object {
    const peer = this.group.members[rank];
    const subject = `${this.origin}${direction}_${peer}`;
    this.monitor.add(subject, 'messages', 1);
    this.monitor.add(subject, 'bytes', bytes);
    return { peer, tag, bytes };
  }
}
