import { type Counter, MpiError, type Progress, type Services } from 'tsmpi/plugin/contract';
import {
  Descriptors,
  type InterfaceAddress,
  type InterfaceChoice,
  nearestFirst,
  type Socket,
  type SocketAddress,
} from 'tsmpi/plugin/sockets';
import { type Station, TcpLink } from './link.js';
import { type Host, Listener } from './listener.js';
import type { TcpParams } from './params.js';
import { Secret } from './secret.js';

const LOOPBACK = { name: 'lo', host: '127.0.0.1', subnet: '127.0.0.1/8', isLoopback: true };
const CHECKS_PER_TIMEOUT = 4;
/** No event tells of an acknowledgement, so a closing rank looks this often. */
const CLOSING_POLL_MILLISECONDS = 1;

/** Where a rank listens, and the secret that its peers must prove to know. */
export interface Endpoint {
  readonly addresses: readonly SocketAddress[];
  readonly secret: string;
}

/** One rank's listener and links. */
export class Network implements Station, Host {
  readonly rank: number;
  readonly size: number;
  readonly params: TcpParams;
  readonly progress: Progress;
  readonly secret = new Secret();
  readonly descriptors: Descriptors;
  readonly connections: Counter;
  readonly strays: Counter;
  private readonly ownAddresses: readonly InterfaceAddress[];
  private readonly listener: Listener;
  private readonly links = new Map<number, TcpLink>();
  private endpoints: readonly (Endpoint | undefined)[] = [];

  constructor(context: Services & { readonly params: TcpParams }, interfaces: InterfaceChoice) {
    const { job, progress, counters, params } = context;
    this.rank = job.rank;
    this.size = job.size;
    this.params = params;
    this.progress = progress;
    this.connections = counters.own('connections');
    this.strays = counters.own('strays');
    const isOneNode = job.localRanks.length === job.size;
    this.ownAddresses = isOneNode ? [LOOPBACK] : interfaces.addresses();
    this.descriptors = new Descriptors(progress, () =>
      [...this.links.values()].some((link) => link.hasWorkInFlight),
    );
    const hosts = this.ownAddresses.map(({ host }) => host);
    this.listener = new Listener(this, hosts);
    if (isOneNode) return;
    this.descriptors.every((params.timeout * 1000) / CHECKS_PER_TIMEOUT, () => {
      for (const link of this.links.values()) link.checkSilence();
    });
  }

  get endpoint(): Endpoint {
    return { addresses: this.listener.addresses, secret: this.secret.text };
  }

  linkTo(peer: number): TcpLink {
    const link = new TcpLink(this, peer);
    this.links.set(peer, link);
    return link;
  }

  meet(endpoints: readonly (Endpoint | undefined)[]): void {
    this.endpoints = endpoints;
    const deaf = [...this.links.keys()].find((peer) => endpoints[peer] === undefined);
    if (deaf === undefined) return;
    throw new MpiError('ERR_CONFIG', {
      problem: `rank ${this.rank} chose btl/tcp to reach rank ${deaf}, which chose another transport`,
      remedy: 'Name the transports that run on all nodes, with --mca btl.',
    });
  }

  addressesOf(peer: number): SocketAddress[] {
    return nearestFirst(this.endpoints[peer]!.addresses, this.ownAddresses);
  }

  secretOf(peer: number): string {
    return this.endpoints[peer]!.secret;
  }

  admit(peer: number, socket: Socket): boolean {
    return this.links.get(peer)?.admit(socket) ?? false;
  }

  catchUp(): void {
    this.listener.catchUp();
  }

  /** Closing a socket with unread input drops its unsent output, so that must first have arrived. */
  close(): void {
    const links = [...this.links.values()];
    const delivering = links.filter((link) => link.isDelivering);
    while (delivering.some((link) => link.isDelivering)) {
      this.descriptors.poll(CLOSING_POLL_MILLISECONDS);
    }
    for (const link of links) link.close();
    this.listener.close();
    this.descriptors.close();

    const cut = delivering.find((link) => link.wasCut);
    if (cut === undefined) return;
    throw new MpiError('ERR_PEER_EXITED', {
      problem: `world rank ${cut.peer} went out of reach before it had all that this rank sent`,
    });
  }
}
