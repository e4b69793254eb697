import { constants } from 'node:os';
import type { Job } from '../../../framework/boot/job.js';
import { type Descriptors, READABLE, WRITABLE } from '../sockets/descriptors.js';
import { Socket, type SocketAddress } from '../sockets/socket.js';

const RESET = -constants.errno.ECONNRESET;

/**
 * `reason` is a clause in which the peer is "it". `hasEnded` says that the peer is known to have
 * closed its endpoint or died, and is not just out of reach.
 */
export type LossHandler = (reason: string, hasEnded: boolean) => void;

/**
 * Idle TCP connections beside the fabric. libfabric cannot tell a peer that computes from one that
 * is cut off, but the kernel of the first still answers keep-alive probes.
 */
export class Lifelines {
  /** Absent if nothing can listen on the host. */
  readonly address: SocketAddress | undefined;
  private readonly sockets: Socket[] = [];
  private callers = 0;

  constructor(
    private readonly job: Job,
    private readonly descriptors: Descriptors,
    host: string,
    private readonly seconds: number,
  ) {
    const listener = Socket.listen(host, descriptors);
    if (typeof listener === 'number') {
      this.warn(host, listener);
      return;
    }
    this.sockets.push(listener);
    this.address = { host, port: listener.port };
    listener.watch(READABLE, () => this.admit(listener));
  }

  tie(to: SocketAddress, onLoss: LossHandler): void {
    const socket = Socket.connect(to, this.seconds, this.descriptors);
    if (typeof socket === 'number') return this.warn(to.host, socket);
    this.sockets.push(socket);
    const snap = (failure: number): void => {
      socket.close();
      if (failure >= 0 || failure === RESET) onLoss(`it has closed its end at ${to.host}`, true);
      else onLoss(`its host ${to.host} no longer answers (${Socket.nameOf(failure)})`, false);
    };
    socket.watch(WRITABLE, () => {
      const result = socket.connectResult();
      if (result === Socket.AGAIN) return;
      if (result === RESET) return snap(result);
      if (result === 0) return this.keepAlive(socket, snap);
      // A firewall may stop TCP where the fabric itself works.
      socket.close();
      this.warn(to.host, result);
    });
  }

  close(): void {
    for (const socket of this.sockets) socket.close();
  }

  private keepAlive(socket: Socket, snap: (failure: number) => void): void {
    socket.tune(this.seconds);
    socket.watch(READABLE, () => {
      const result = socket.receive(new Uint8Array(1), 0, 1);
      if (result !== Socket.AGAIN) snap(result);
    });
  }

  /** Nothing is read from a caller, and those beyond the job's size stay in the kernel's queue. */
  private admit(listener: Socket): void {
    while (this.callers < this.job.size) {
      const caller = listener.accept();
      if (caller === Socket.AGAIN) return;
      if (typeof caller === 'number') break;
      this.sockets.push(caller);
      this.callers++;
    }
    listener.watch(0, () => {});
  }

  private warn(host: string, failure: number): void {
    this.job.notice(
      `TCP does not work at libfabric's address ${host} (${Socket.nameOf(failure)}), ` +
        'so a cut link to it may go unnoticed.',
    );
  }
}
