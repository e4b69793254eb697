import { ANY_SOURCE, ANY_TAG, PROC_NULL } from '../base/constants.js';
import { MpiError } from '../base/errors.js';
import { bytesIfArray, type TypedArray } from '../base/views.js';
import { joined } from '../memory/recycled.js';
import { bytesOf, type Elements } from '../memory/strided.js';
import type { Channel, Group, Shortcut, Transfer } from '../pml/contract.js';
import { COMPLETED } from '../progress/pending.js';
import {
  checkDestination,
  checkIncoming,
  checkOutgoing,
  checkSource,
  type Payload,
} from './checks.js';
import { Footprint } from './footprint.js';
import { PersistentRequest } from './persistent.js';
import { Port } from './port.js';
import { Request } from './request.js';
import type { Runtime } from './runtime.js';
import { nobodyStatus, probeStatus, messageStatus, type Status, statusOf } from './status.js';

const SEND = 'the send buffer';
const RECEIVE = 'the receive buffer';

/**
 * The part of a communicator that passes messages between two ranks. The commonest calls first try
 * the PML's shortcut, and come to the checks that name a fault only if that does not apply.
 */
export abstract class PointToPoint {
  /** This rank's number in the communicator, from 0. */
  readonly rank: number;
  readonly size: number;
  /** @internal */
  protected freed = false;
  private readonly channel: Channel;
  /** These two are made at the first message, which goes without the shortcut. */
  private port: Port | undefined = undefined;
  private shortcut: Shortcut | undefined = undefined;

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
  send(buffer: Payload, dest: number, tag: number = 0): void {
    const bytes = this.bytesIfPlain(buffer, dest, tag, 0);
    if (bytes > 0 && this.shortcut!.send(buffer as TypedArray, bytes, dest, tag)) return;
    const data = checkOutgoing(buffer, SEND);
    this.checkSend(dest, tag);
    if (dest !== PROC_NULL) this.port!.send(data, dest | 0, tag | 0, false);
  }

  /** A send that returns only once its receive has begun. */
  ssend(buffer: Payload, dest: number, tag: number = 0): void {
    const data = checkOutgoing(buffer, SEND);
    this.checkSend(dest, tag);
    if (dest !== PROC_NULL) this.port!.send(data, dest | 0, tag | 0, true);
  }

  isend(buffer: Payload, dest: number, tag: number = 0): Request {
    const array = buffer as TypedArray;
    const bytes = this.bytesIfPlain(array, dest, tag, 0);
    if (bytes === 0 || !this.shortcut!.send(array, bytes, dest, tag)) {
      return this.startSend(buffer, dest, tag, false);
    }
    const status = messageStatus(this.rank, tag, bytes, array);
    return new Request(COMPLETED, this.runtime, undefined, status);
  }

  issend(buffer: Payload, dest: number, tag: number = 0): Request {
    return this.startSend(buffer, dest, tag, true);
  }

  /** Receives a message that is at most as long as the buffer. */
  recv(buffer: Payload, source: number = ANY_SOURCE, tag: number = ANY_TAG): Status {
    const { runtime, shortcut } = this;
    const array = buffer as TypedArray;
    if (this.bytesIfPlain(array, source, tag, ANY_TAG) > 0 && !runtime.postponed.oldest) {
      const bytes = shortcut!.recv(array, source, tag, 0);
      if (bytes >= 0) return messageStatus(source | 0, shortcut!.tag, bytes, array);
    }
    return this.receive(buffer, source, tag);
  }

  irecv(buffer: Payload, source: number = ANY_SOURCE, tag: number = ANY_TAG): Request {
    const capacity = this.bytesIfPlain(buffer, source, tag, ANY_TAG);
    if (capacity === 0 || !this.shortcut!.mayPostpone(capacity, source)) {
      return this.startReceive(buffer, source, tag);
    }
    const request = new Request<Status>(undefined, this.runtime, undefined);
    request.postpone(this.shortcut!, buffer as TypedArray, capacity, source, tag);
    return request;
  }

  /** Prepares a `send` that can be started many times. */
  sendInit(buffer: Payload, dest: number, tag: number = 0): PersistentRequest {
    const data = checkOutgoing(buffer, SEND);
    this.checkSend(dest, tag);
    const port = this.port!;
    const status = messageStatus(this.rank, tag, bytesOf(data), data);
    return this.persistent(data, dest, (request) => {
      const isSent = port.trySend(data, dest | 0, tag | 0);
      request.pending = isSent ? COMPLETED : port.isend(data, dest | 0, tag | 0, false);
      request.result = status;
    });
  }

  /** Prepares a `recv` that can be started many times. */
  recvInit(buffer: Payload, source: number = ANY_SOURCE, tag: number = ANY_TAG): PersistentRequest {
    const data = checkIncoming(buffer, RECEIVE);
    this.admitReceive(source, tag);
    return this.persistent(data, source, (request) =>
      this.beginReceive(request, data, source, tag),
    );
  }

  /** Sends and receives at once, so that ranks in a ring cannot block each other. */
  sendrecv(
    sendBuffer: Payload,
    dest: number,
    recvBuffer: Payload,
    source: number = ANY_SOURCE,
    sendTag: number = 0,
    recvTag: number = ANY_TAG,
  ): Status {
    const bytes = this.bytesIfPlain(sendBuffer, dest, sendTag, 0);
    if (bytes > 0 && this.bytesIfPlain(recvBuffer, source, recvTag, ANY_TAG) > 0) {
      const isSent = this.shortcut!.send(sendBuffer as TypedArray, bytes, dest, sendTag);
      if (isSent) return this.recv(recvBuffer, source, recvTag);
    }
    const send = checkOutgoing(sendBuffer, SEND);
    const recv = checkIncoming(recvBuffer, RECEIVE);
    this.checkSend(dest, sendTag);
    this.admitReceive(source, recvTag);
    if (dest === PROC_NULL || source === PROC_NULL) {
      this.send(sendBuffer, dest, sendTag);
      return this.recv(recvBuffer, source, recvTag);
    }
    return statusOf(
      this.port!.sendrecv(send, dest | 0, sendTag | 0, recv, source | 0, recvTag | 0),
      recv,
    );
  }

  /** Waits for a message and describes it, without receiving it. */
  probe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Status {
    this.admitReceive(source, tag);
    return source === PROC_NULL ? nobodyStatus() : probeStatus(this.channel.probe(source, tag));
  }

  iprobe(source: number = ANY_SOURCE, tag: number = ANY_TAG): Status | undefined {
    this.admitReceive(source, tag);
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

  /** @internal Sends the first so many bytes by the shortcut, or else does nothing. */
  sendAtOnce(buffer: Uint8Array, bytes: number, dest: number, tag: number): boolean {
    return (
      this.bytesIfPlain(buffer, dest, tag, 0) > 0 && this.shortcut!.send(buffer, bytes, dest, tag)
    );
  }

  /** @internal Sends the parts as one message. */
  sendParts(parts: readonly Uint8Array[], dest: number, tag: number): void {
    const isPlain = this.bytesIfPlain(parts[0], dest, tag, 0) > 0;
    if (!isPlain || !this.shortcut!.sendParts(parts, dest, tag))
      this.send(joined(parts), dest, tag);
  }

  /** @internal Returns the bytes of a message that fits and comes by the shortcut, or else -1. */
  recvAtOnce(buffer: Uint8Array, source: number, tag: number): number {
    const isPlain = this.bytesIfPlain(buffer, source, tag, ANY_TAG) > 0;
    return isPlain && !this.runtime.postponed.oldest
      ? this.shortcut!.recv(buffer, source, tag, 0)
      : -1;
  }

  /** @internal Receives a message of any size; from `PROC_NULL` there is no transfer. */
  irecvAnySize<Result>(
    source: number,
    tag: number,
    makeResult: (transfer?: Transfer) => Result,
  ): Request<Result> {
    this.admitReceive(source, tag);
    if (source === PROC_NULL) return new Request(COMPLETED, this.runtime, undefined, makeResult());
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

  /** The bytes of a typed array if the call is right, is with one rank and has a shortcut; else 0. */
  private bytesIfPlain(buffer: unknown, rank: number, tag: number, leastTag: number): number {
    if (typeof rank !== 'number' || (rank | 0) !== rank || rank < 0 || rank >= this.size) return 0;
    if (typeof tag !== 'number' || (tag | 0) !== tag || tag < leastTag) return 0;
    const isOpen = this.shortcut !== undefined && !this.freed && !this.runtime.finalized;
    return isOpen ? bytesIfArray(buffer) : 0;
  }

  private prepare(): void {
    this.checkUsable();
    if (this.port !== undefined) return;
    this.port = new Port(this.runtime, this.channel, this.group.members);
    this.shortcut = this.port.shortcut;
  }

  private checkSend(dest: number, tag: number): void {
    this.prepare();
    checkDestination(dest, tag, this.size);
  }

  /** Also posts the receives that come before this one. */
  private admitReceive(source: number, tag: number): void {
    this.prepare();
    checkSource(source, tag, this.size);
    this.runtime.postponed.poll();
  }

  private withNobody(): Request {
    return new Request(COMPLETED, this.runtime, undefined, nobodyStatus());
  }

  private receive(buffer: Payload, source: number, tag: number): Status {
    const data = checkIncoming(buffer, RECEIVE);
    this.admitReceive(source, tag);
    if (source === PROC_NULL) return nobodyStatus();
    return statusOf(this.port!.receive(data, source | 0, tag | 0), data);
  }

  private startReceive(buffer: Payload, source: number, tag: number): Request {
    const data = checkIncoming(buffer, RECEIVE);
    this.prepare();
    checkSource(source, tag, this.size);
    if (source === PROC_NULL) return this.withNobody();
    const request = new Request<Status>(undefined, this.runtime, undefined);
    this.beginReceive(request, data, source, tag);
    return request;
  }

  private beginReceive(request: Request, data: Elements, source: number, tag: number): void {
    const port = this.port!;
    if (port.mayPostpone(data, source))
      return request.postpone(port, data, bytesOf(data), source, tag);
    this.runtime.postponed.poll();
    const transfer = port.irecv(data, source | 0, tag | 0);
    request.pending = transfer;
    request.makeResult = () => statusOf(transfer, data);
  }

  private persistent(
    data: Elements,
    peer: number,
    begin: (request: Request) => void,
  ): PersistentRequest {
    const { runtime } = this;
    if (peer === PROC_NULL)
      return new PersistentRequest(
        runtime,
        new Footprint([]),
        (request) => (request.result = nobodyStatus()),
      );
    this.port!.prepare(data, peer);
    return new PersistentRequest(runtime, new Footprint([data]), begin);
  }

  private startSend(buffer: Payload, dest: number, tag: number, synchronous: boolean): Request {
    const data = checkOutgoing(buffer, SEND);
    this.checkSend(dest, tag);
    if (dest === PROC_NULL) return this.withNobody();
    const status = messageStatus(this.rank, tag, bytesOf(data), data);
    const pending = this.port!.isend(data, dest | 0, tag | 0, synchronous);
    return new Request(pending, this.runtime, undefined, status);
  }
}
