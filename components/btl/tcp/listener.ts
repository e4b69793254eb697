import { type Counter, MpiError } from 'tsmpi/plugin/contract';
import { type Descriptors, READABLE, Socket, type SocketAddress } from 'tsmpi/plugin/sockets';
import { Greeting, Word } from './greeting.js';
import type { Secret } from './secret.js';

/** Callers beyond the job's ranks that may stay silent at one time. */
const SPARE_PLACES = 64;
const EXHAUSTION = ['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM'];

/** The rank on whose behalf a listener takes calls. */
export interface Host {
  readonly rank: number;
  readonly size: number;
  readonly secret: Secret;
  readonly descriptors: Descriptors;
  readonly strays: Counter;
  /** Returns whether it takes the socket, whose other end has proved to be `peer`. */
  admit(peer: number, socket: Socket): boolean;
}

/** Takes connections, and passes on those that prove to come from the job. It waits for none. */
export class Listener {
  readonly addresses: SocketAddress[] = [];
  private readonly sockets: Socket[] = [];
  /** Those that have yet to say who they are, oldest first. */
  private readonly callers = new Map<Socket, Greeting>();

  constructor(
    private readonly host: Host,
    addresses: readonly string[],
  ) {
    const failures: string[] = [];
    for (const address of addresses) {
      const socket = Socket.listen(address, host.descriptors);
      if (typeof socket === 'number') {
        failures.push(`${address} (${Socket.nameOf(socket)})`);
        continue;
      }
      socket.watch(READABLE, () => this.accept(socket, SPARE_PLACES));
      this.sockets.push(socket);
      this.addresses.push({ host: address, port: socket.port });
    }
    if (this.sockets.length > 0) return;
    throw new MpiError('ERR_CONFIG', {
      problem: `btl/tcp cannot listen on ${failures.join(', ')}`,
    });
  }

  /** Admits every peer whose greeting has arrived. */
  catchUp(): void {
    for (const socket of this.sockets) this.accept(socket, Infinity);
    for (const caller of this.callers.keys()) this.hear(caller);
  }

  close(): void {
    for (const socket of [...this.sockets, ...this.callers.keys()]) socket.close();
  }

  private accept(listening: Socket, most: number): void {
    const { callers } = this;
    for (let count = 0; count < most; count++) {
      const caller = listening.accept();
      if (typeof caller === 'number') return this.onAcceptFailure(caller);
      callers.set(caller, new Greeting());
      caller.watch(READABLE, () => this.hear(caller));
      this.hear(caller);
      if (callers.size > this.host.size + SPARE_PLACES) this.dropOldest();
    }
  }

  private onAcceptFailure(failure: number): void {
    // Any other failure concerns only the one caller.
    if (!EXHAUSTION.includes(Socket.nameOf(failure))) return;
    if (this.callers.size > 0) return this.dropOldest();
    throw new MpiError('ERR_NO_MEM', {
      problem: `btl/tcp cannot accept a connection: ${Socket.nameOf(failure)}`,
      remedy: 'Raise ulimit -n.',
    });
  }

  private hear(caller: Socket): void {
    const { host } = this;
    const greeting = this.callers.get(caller)!;
    const result = greeting.read(caller);
    if (result === Socket.AGAIN) return;
    const isPeer =
      result > 0 && greeting.word === Word.Hello && greeting.isGenuine(host.rank, host.secret);
    if (!isPeer) return this.drop(caller);
    this.callers.delete(caller);
    if (!host.admit(greeting.from, caller)) caller.close();
  }

  private dropOldest(): void {
    const [oldest] = this.callers.keys();
    this.hear(oldest);
    if (this.callers.has(oldest)) this.drop(oldest);
  }

  private drop(caller: Socket): void {
    this.callers.delete(caller);
    this.host.strays.add(1);
    caller.close();
  }
}
