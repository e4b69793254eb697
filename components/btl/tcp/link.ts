import type {
  Counter,
  FragmentLink,
  FragmentReceiver,
  Poller,
  Progress,
  TypedArray,
} from 'tsmpi/plugin/contract';
import type { Descriptors, Socket, SocketAddress } from 'tsmpi/plugin/sockets';
import { Connection } from './connection.js';
import { type Caller, Dial } from './dial.js';
import type { TcpParams } from './params.js';
import { Puts } from './puts.js';
import { FrameReader } from './reader.js';
import { Secret } from './secret.js';
import { FrameWriter } from './writer.js';

/** What the links of one rank share. */
export interface Station {
  readonly rank: number;
  readonly secret: Secret;
  readonly params: TcpParams;
  readonly progress: Progress;
  readonly descriptors: Descriptors;
  readonly connections: Counter;
  /** The best first. */
  addressesOf(peer: number): SocketAddress[];
  secretOf(peer: number): string;
  /** Admits every peer whose call has arrived. */
  catchUp(): void;
}

const enum State {
  Dormant,
  Dialling,
  Open,
  Ended,
}

/** The link to one peer. It has no socket and no buffer until one of the two ranks needs it. */
export class TcpLink implements FragmentLink, Caller {
  readonly eagerLimit: number;
  readonly fragmentLimit: number;
  readonly pollers: readonly Poller[];
  readonly puts = new Puts((put) => this.writer!.put(put));
  /** Whether the link ended because the peer's host stopped answering. */
  wasCut = false;
  private state = State.Dormant;
  /** Whether the PML has asked for the connection, and so must learn if there is none. */
  private isWanted = false;
  private hasTried = false;
  private receiver!: FragmentReceiver;
  private dial: Dial | undefined = undefined;
  private writer: FrameWriter | undefined = undefined;
  private connection: Connection | undefined = undefined;

  constructor(
    private readonly station: Station,
    readonly peer: number,
  ) {
    this.eagerLimit = station.params.eager_limit;
    this.fragmentLimit = Math.max(station.params.fragment_size, this.eagerLimit);
    this.pollers = [station.descriptors];
  }

  /** Whether closing now could lose something that was sent. */
  get isDelivering(): boolean {
    return this.state === State.Open && !this.connection!.isDelivered;
  }

  get hasWorkInFlight(): boolean {
    return this.state === State.Dialling || this.isDelivering;
  }

  listen(receiver: FragmentReceiver): void {
    this.receiver = receiver;
  }

  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    if (this.state !== State.Open) this.open();
    return this.state === State.Open && this.writer!.send(kind, a, b, c, payload, offset, bytes);
  }

  open(): void {
    this.isWanted = true;
    if (this.state === State.Dormant) this.call();
  }

  tryOpen(): boolean {
    if (this.state === State.Dormant && !this.hasTried) this.call();
    this.hasTried = true;
    return this.state === State.Open;
  }

  private call(): void {
    const { station } = this;
    const { params, descriptors } = station;
    this.state = State.Dialling;
    this.dial = new Dial(station.addressesOf(this.peer), params.timeout, descriptors, this);
    this.dial.start();
  }

  closeIfUnused(): boolean {
    if (this.state === State.Open) return false;
    this.close();
    return true;
  }

  onConnected(socket: Socket): void {
    this.connectionFor(socket).begin(socket);
  }

  onUnreachable(failures: string): void {
    if (!this.isWanted) return void (this.state = State.Dormant);
    const { progress } = this.station;
    // This may be within `send`, and the receiver is to be called only from the progress loop.
    const report = {
      poll: () => {
        progress.remove(report);
        // The peer may have called, sent all that it had to, and ended.
        if (this.state === State.Dialling) this.station.catchUp();
        if (this.state === State.Dialling) this.end(`no TCP connection to it (${failures})`);
        return true;
      },
    };
    progress.add(report);
    progress.background.schedule();
  }

  admit(socket: Socket): boolean {
    if (this.state === State.Ended) return false;
    this.dial?.cancel();
    return this.connectionFor(socket).admit(socket);
  }

  /** The kernel notices only an idle connection that is cut, not one with data on the way. */
  checkSilence(): void {
    const { timeout } = this.station.params;
    if (this.state !== State.Open || this.connection!.silence < timeout) return;
    this.wasCut = true;
    this.endConnection(`its host has not answered for ${timeout} s`);
  }

  close(): void {
    this.state = State.Ended;
    this.dial?.cancel();
    this.connection?.close();
    this.writer?.stop();
  }

  private connectionFor(socket: Socket): Connection {
    const { station, peer, receiver } = this;
    socket.tune(station.params.timeout);
    if (this.connection !== undefined) return this.connection;
    this.state = State.Open;
    station.connections.add(1);
    this.writer = new FrameWriter({
      onBlocked: (isBlocked) => this.connection!.watchForRoom(isBlocked),
      onBacklog: (exists) => receiver.onBacklog?.(exists),
    });
    const reader = new FrameReader(this.fragmentLimit, receiver, this.puts.targets);
    const ends = {
      rank: station.rank,
      peer,
      ownSecret: station.secret,
      peerSecret: new Secret(station.secretOf(peer)),
      catchUp: () => station.catchUp(),
      onEnd: (reason: string) => this.endConnection(reason),
    };
    return (this.connection = new Connection(ends, reader, this.writer));
  }

  private endConnection(reason: string): void {
    const [{ host }] = this.station.addressesOf(this.peer);
    this.end(`the TCP connection to it at ${host} was lost (${reason})`);
  }

  private end(reason: string): void {
    this.close();
    this.receiver.onDisconnect?.(reason);
    this.writer?.release();
  }
}
