import { ANY_SOURCE, ANY_TAG, PROC_NULL } from '../base/constants.js';
import { MpiError } from '../base/errors.js';
import { apartFrom, lengthOf } from '../base/views.js';
import type { Channel, Group, Transfer } from '../pml/contract.js';
import { Completed } from '../progress/pending.js';
import { checkDestination, checkMessageBuffer, checkSource, type MessageBuffer } from './checks.js';
import { Request } from './request.js';
import type { Runtime } from './runtime.js';
import { emptyStatus, nobodyStatus, probeStatus, type Status, statusOf } from './status.js';

const SEND = 'the send buffer';
const RECEIVE = 'the receive buffer';

/** The part of a communicator that passes messages between two ranks. */
export abstract class PointToPoint {
  /** This rank's number in the communicator, from 0. */
  readonly rank: number;
  readonly size: number;
  /** @internal */
  protected freed = false;
  private readonly channel: Channel;

  /** @internal */
  constructor(
    /** @internal */ protected readonly runtime: Runtime,
    /** @internal */ protected readonly group: Group,
    /** @internal */ protected readonly context: number,
  ) {
    this.rank = group.rank;
    this.size = group.members.length;
    this.channel = runtime.pml.channel(context, group);
  }

  /** Returns when the buffer may be reused, which for a large message is after its receive. */
  send(buffer: MessageBuffer, dest: number, tag: number = 0): void {
    const array = checkMessageBuffer(buffer, SEND);
    this.checkSend(dest, tag);
    if (dest !== PROC_NULL) this.channel.send(array, dest | 0, tag | 0, false);
  }

  /** A send that returns only once its receive has begun. */
  ssend(buffer: MessageBuffer, dest: number, tag: number = 0): void {
    const array = checkMessageBuffer(buffer, SEND);
    this.checkSend(dest, tag);
    if (dest !== PROC_NULL) this.channel.send(array, dest | 0, tag | 0, true);
  }

  isend(buffer: MessageBuffer, dest: number, tag: number = 0): Request {
    return this.startSend(buffer, dest, tag, false);
  }

  issend(buffer: MessageBuffer, dest: number, tag: number = 0): Request {
    return this.startSend(buffer, dest, tag, true);
  }

  /** Receives a message that is at most as long as the buffer. */
  recv(buffer: MessageBuffer, source: number = ANY_SOURCE, tag: number = ANY_TAG): Status {
    const array = checkMessageBuffer(buffer, RECEIVE);
    this.checkReceive(source, tag);
    if (source === PROC_NULL) return nobodyStatus();
    return statusOf(this.channel.recv(array, source | 0, tag | 0), array);
  }

  irecv(buffer: MessageBuffer, source: number = ANY_SOURCE, tag: number = ANY_TAG): Request {
    const array = checkMessageBuffer(buffer, RECEIVE);
    this.checkReceive(source, tag);
    if (source === PROC_NULL) return new Request(new Completed(), this.runtime, nobodyStatus);
    const transfer = this.channel.irecv(array, source | 0, tag | 0);
    return new Request(transfer, this.runtime, () =>
      transfer.cancelled ? { ...emptyStatus(), cancelled: true } : statusOf(transfer, array),
    );
  }

  /** Sends and receives at once, so that ranks in a ring cannot block each other. */
  sendrecv(
    sendBuffer: MessageBuffer,
    dest: number,
    recvBuffer: MessageBuffer,
    source: number = ANY_SOURCE,
    sendTag: number = 0,
    recvTag: number = ANY_TAG,
  ): Status {
    const send = checkMessageBuffer(sendBuffer, SEND);
    const recv = checkMessageBuffer(recvBuffer, RECEIVE);
    this.checkSend(dest, sendTag);
    this.checkReceive(source, recvTag);
    if (dest === PROC_NULL || source === PROC_NULL) {
      this.send(send, dest, sendTag);
      return this.recv(recv, source, recvTag);
    }
    const outgoing = apartFrom(send, recv);
    const { channel } = this;
    return statusOf(
      channel.sendrecv(outgoing, dest | 0, sendTag | 0, recv, source | 0, recvTag | 0),
      recv,
    );
  }

  /** Waits for a message and describes it, without receiving it. */
  probe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Status {
    this.checkReceive(source, tag);
    return source === PROC_NULL ? nobodyStatus() : probeStatus(this.channel.probe(source, tag));
  }

  iprobe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Status | undefined {
    this.checkReceive(source, tag);
    if (source === PROC_NULL) return nobodyStatus();
    const envelope = this.channel.iprobe(source, tag);
    const { vainPolls } = this.runtime.watchdog;
    if (envelope !== undefined) {
      vainPolls.endProbe();
      return probeStatus(envelope);
    }
    if (!vainPolls.isDue()) return undefined;
    const peer = this.group.members[source] ?? ANY_SOURCE;
    return void vainPolls.sampleProbe({ peer, tag, context: this.context });
  }

  /** @internal Receives a message of any size; from `PROC_NULL` there is no transfer. */
  irecvAnySize<Result>(
    source: number,
    tag: number,
    makeResult: (transfer?: Transfer) => Result,
  ): Request<Result> {
    this.checkReceive(source, tag);
    if (source === PROC_NULL) return new Request(new Completed(), this.runtime, makeResult);
    const transfer = this.channel.irecv(undefined, source | 0, tag | 0);
    return new Request(transfer, this.runtime, () => makeResult(transfer));
  }

  /** @internal For the parts of tsmpi that work beside a communicator. */
  internals(): { runtime: Runtime; group: Group; channel: Channel } {
    this.checkUsable();
    return { runtime: this.runtime, group: this.group, channel: this.channel };
  }

  /** @internal */
  protected checkUsable(): void {
    if (this.freed || this.runtime.finalized) throw this.unusable();
  }

  private unusable(): MpiError {
    const problem = this.freed ? 'this communicator has been freed' : 'this rank has finalized';
    return new MpiError('ERR_COMM', { problem });
  }

  private checkSend(dest: number, tag: number): void {
    this.checkUsable();
    checkDestination(dest, tag, this.size);
  }

  private checkReceive(source: number, tag: number): void {
    this.checkUsable();
    checkSource(source, tag, this.size);
  }

  private startSend(
    buffer: MessageBuffer,
    dest: number,
    tag: number,
    synchronous: boolean,
  ): Request {
    const array = checkMessageBuffer(buffer, SEND);
    this.checkSend(dest, tag);
    if (dest === PROC_NULL) return new Request(new Completed(), this.runtime, nobodyStatus);
    const transfer = this.channel.isend(array, dest | 0, tag | 0, synchronous);
    const count = lengthOf(array);
    const status: Status = { source: this.rank, tag, count, bytes: transfer.bytes };
    return new Request(transfer, this.runtime, () => status);
  }
}
