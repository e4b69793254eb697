import { getSystemErrorName } from 'node:util';
import type { TypedArray } from '../../../framework/base/views.js';
import { addon } from './addon.js';
import type { Descriptors, ReadyHandler } from './descriptors.js';

/** An IP address and a port. */
export interface SocketAddress {
  readonly host: string;
  readonly port: number;
}

/** A non-blocking TCP socket. A call that fails returns a negative number: see `nameOf`. */
export class Socket {
  /** The failure that only means "not now": EAGAIN. */
  static readonly AGAIN = -11;

  private readonly addon = addon();
  private lowWater = 1;

  private constructor(
    private fd: number,
    private readonly descriptors: Descriptors,
  ) {}

  /** Such as `ECONNRESET`. */
  static nameOf(failure: number): string {
    return getSystemErrorName(failure);
  }

  /** Listens on a port that the kernel picks. */
  static listen(host: string, descriptors: Descriptors): Socket | number {
    return Socket.wrap(addon().socketListen(host), descriptors);
  }

  /** Begins to connect. The socket turns writable when `connectResult` is known. */
  static connect(to: SocketAddress, seconds: number, descriptors: Descriptors): Socket | number {
    return Socket.wrap(addon().socketConnect(to.host, to.port, seconds * 1000), descriptors);
  }

  private static wrap(result: number, descriptors: Descriptors): Socket | number {
    return result < 0 ? result : new Socket(result, descriptors);
  }

  get port(): number {
    return this.addon.socketPort(this.fd);
  }

  /** The bytes sent that the peer's kernel does not yet have. */
  get unacknowledged(): number {
    return this.addon.socketUnacknowledged(this.fd);
  }

  /** For how many seconds the peer's kernel has left data unanswered. A busy peer's does answer. */
  get silence(): number {
    return this.addon.socketSilence(this.fd) / 1000;
  }

  accept(): Socket | number {
    return Socket.wrap(this.addon.socketAccept(this.fd), this.descriptors);
  }

  /** 0 once connected. */
  connectResult(): number {
    return this.addon.socketConnected(this.fd);
  }

  /** Sends without delay from now on, and fails if an idle peer is out of reach for `seconds`. */
  tune(seconds: number): void {
    this.addon.socketTune(this.fd, seconds);
  }

  /** Makes it readable only once `bytes` have arrived, or the stream has ended. */
  setLowWater(bytes: number): void {
    if (bytes !== this.lowWater) this.addon.socketLowWater(this.fd, (this.lowWater = bytes));
  }

  watch(interest: number, handler: ReadyHandler): void {
    this.descriptors.watch(this.fd, interest, handler);
  }

  /**
   * Returns how many bytes the kernel took. With `isFollowed`, a last segment that is not full waits
   * for the next send.
   */
  send(from: TypedArray, at: number, bytes: number, isFollowed: boolean = false): number {
    return this.addon.socketSend(this.fd, from, at, bytes, isFollowed);
  }

  /** As `send`, with `header` before and up to 8 zeros after. */
  sendFramed(
    header: TypedArray,
    from: TypedArray,
    at: number,
    bytes: number,
    zeros: number,
    isFollowed: boolean = false,
  ): number {
    return this.addon.socketSendFramed(this.fd, header, from, at, bytes, zeros, isFollowed);
  }

  /** Returns how many bytes came, which is 0 at the end of the stream. */
  receive(into: TypedArray, at: number, bytes: number): number {
    return this.addon.socketReceive(this.fd, into, at, bytes);
  }

  /** Ends the outgoing stream, after what was sent. */
  end(): void {
    this.addon.socketEnd(this.fd);
  }

  close(): void {
    if (this.fd < 0) return;
    this.descriptors.forget(this.fd);
    this.addon.closeDescriptor(this.fd);
    this.fd = -1;
  }
}
