import { type Descriptors, Socket, type SocketAddress, WRITABLE } from 'tsmpi/plugin/sockets';

/** How often a connection may turn out to be closed before it was used. */
const MOST_REDIALS = 3;

export interface Caller {
  onConnected(socket: Socket): void;
  /** `failures` lists each address with its error. */
  onUnreachable(failures: string): void;
}

/** Tries a peer's addresses in turn. The peer's kernel answers, so the peer may well be busy. */
export class Dial {
  private socket: Socket | undefined = undefined;
  private readonly failures: string[] = [];
  private redials = 0;

  constructor(
    private readonly addresses: readonly SocketAddress[],
    private readonly seconds: number,
    private readonly descriptors: Descriptors,
    private readonly caller: Caller,
  ) {}

  /** The caller may be told at once. */
  start(): void {
    const address = this.addresses[this.failures.length];
    if (address === undefined) return this.caller.onUnreachable(this.failures.join(', '));
    const socket = Socket.connect(address, this.seconds, this.descriptors);
    if (typeof socket === 'number') return this.tryNext(socket);
    this.socket = socket;
    socket.watch(WRITABLE, () => this.check(socket));
    this.check(socket);
  }

  cancel(): void {
    this.socket?.close();
    this.socket = undefined;
  }

  private check(socket: Socket): void {
    const result = socket.connectResult();
    if (result === Socket.AGAIN) return;
    if (result < 0) return this.tryNext(result);
    // If this rank was away for long, the peer may have taken it for a silent stranger.
    if (socket.receive(new Uint8Array(1), 0, 1) === 0 && this.redials++ < MOST_REDIALS) {
      this.cancel();
      return this.start();
    }
    this.socket = undefined;
    this.caller.onConnected(socket);
  }

  private tryNext(failure: number): void {
    const { host, port } = this.addresses[this.failures.length];
    this.failures.push(`${host} port ${port}: ${Socket.nameOf(failure)}`);
    this.cancel();
    this.start();
  }
}
