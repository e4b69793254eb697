import { type Counter, type DirectLink, MpiError, type Services } from 'tsmpi/plugin/contract';
import { DeviceDriver } from 'tsmpi/plugin/devices';
import { Fabric, FabricDevice } from 'tsmpi/plugin/fabric';
import type { InterfaceChoice } from 'tsmpi/plugin/sockets';
import { Inlet, RECEIVE_SLOTS } from './inlet.js';
import { OfiLink } from './link.js';
import { type Endpoint, HEADER_BYTES, Kind, SLOT_BYTES, Word } from './message.js';
import { Outlet, SEND_SLOTS } from './outlet.js';
import type { OfiParams } from './params.js';

const SLAB_BYTES = (SEND_SLOTS + RECEIVE_SLOTS) * SLOT_BYTES;
const GREETING_PAUSE_MILLISECONDS = 0.5;

/** One rank's endpoint and its links. */
export class Network {
  readonly endpoint: Endpoint;
  private readonly fabric: Fabric;
  private readonly outlet: Outlet;
  private readonly inlet: Inlet;
  private readonly driver: DeviceDriver<number>;
  private readonly links = new Map<number, OfiLink>();
  private readonly messages: Counter;
  private readonly strays: Counter;

  constructor(
    private readonly context: Services & { readonly params: OfiParams },
    interfaces: InterfaceChoice,
  ) {
    const { job, progress, counters, params } = context;
    const isOneNode = job.localRanks.length === job.size;
    const host = (): string => (isOneNode ? '127.0.0.1' : interfaces.addresses()[0].host);
    const fabric = new Fabric(context, params, {
      host,
      slabBytes: SLAB_BYTES,
      timeoutSeconds: params.timeout,
    });
    this.fabric = fabric;
    this.endpoint = {
      address: fabric.address,
      token: [...crypto.getRandomValues(new Int32Array(2))],
    };
    this.messages = counters.own('messages');
    this.strays = counters.own('strays');
    this.outlet = new Outlet(fabric, job.rank);
    this.inlet = new Inlet(fabric, SEND_SLOTS * SLOT_BYTES, (at, bytes) => this.route(at, bytes));
    this.driver = new DeviceDriver(new FabricDevice(fabric), context, context.counters.prefix);
    progress.add(this.inlet);
  }

  linkTo(peer: number): OfiLink {
    const { params, progress } = this.context;
    const { fabric, inlet, outlet } = this;
    const link = new OfiLink(peer, params.eager_limit, fabric.slab, progress, outlet, [
      fabric,
      inlet,
    ]);
    this.links.set(peer, link);
    return link;
  }

  /** The peer has no number until the ranks meet, which is after the routes are chosen. */
  directLinkBeside(link: OfiLink): DirectLink {
    const minBytes = this.context.params.min_size;
    let made: DirectLink | undefined;
    const direct = (): DirectLink => (made ??= this.driver.linkTo(link.target, minBytes));
    return {
      minBytes,
      expose(...args) {
        const exposure = direct().expose(...args);
        // The provider may be in the middle of a lost peer's copy, so that memory stays pinned.
        const close = (): void => {
          if (link.loss === undefined) exposure?.close?.();
        };
        return exposure && { key: exposure.key, close };
      },
      get: (...args) => direct().get(...args),
      put: (...args) => direct().put(...args),
    };
  }

  meet(endpoints: readonly (Endpoint | undefined)[]): void {
    for (const link of this.links.values()) {
      const endpoint = endpoints[link.peer];
      if (endpoint === undefined) throw this.cannotReach(link, 'it chose another transport');
      const target = this.fabric.addPeer(endpoint.address, link.onLoss.bind(link));
      if (target === undefined) throw this.cannotReach(link, 'libfabric refuses its address');
      link.target = target;
      link.token = endpoint.token;
    }
    this.greet();
  }

  /** A provider needs both ends to finish a message, so peers close together. */
  close(): void {
    const { progress } = this.context;
    const links = [...this.links.values()];
    for (const link of links) link.stopListening();
    let open = links;
    const isMet = (): boolean => {
      open = open.filter((link) => !link.exchange(Kind.Goodbye) && link.loss === undefined);
      return open.length === 0;
    };
    try {
      progress.wait({ isMet });
    } finally {
      progress.remove(this.inlet);
      this.driver.close();
    }
    const cut = links.find((link) => link.loss !== undefined && !link.hasLeft);
    if (cut === undefined) return;
    throw new MpiError('ERR_PEER_EXITED', {
      problem: `world rank ${cut.peer} went out of reach before it had finalized: ${cut.loss}`,
    });
  }

  /**
   * Connects now, while every rank polls. Later a peer that cannot be reached would look just like
   * one that computes: the provider says "try again" of both.
   */
  private greet(): void {
    const { timeout } = this.context.params;
    const deadline = performance.now() + timeout * 1000;
    const pause = new Int32Array(new SharedArrayBuffer(4));
    let silent = [...this.links.values()];
    while ((silent = silent.filter((link) => !link.exchange(Kind.Hello))).length > 0) {
      const lost = silent.find((link) => link.loss !== undefined);
      if (lost !== undefined) throw this.cannotReach(lost, lost.loss!);
      if (this.fabric.poll() || this.inlet.poll()) continue;
      if (performance.now() > deadline) {
        throw this.cannotReach(silent[0], `it has not answered in ${timeout} s`);
      }
      Atomics.wait(pause, 0, 0, GREETING_PAUSE_MILLISECONDS);
    }
  }

  private route(at: number, bytes: number): void {
    const { slab } = this.fabric;
    const { words } = slab;
    const { token } = this.endpoint;
    const header = at >> 2;
    const mismatch =
      (words[header + Word.TokenLow] ^ token[0]) | (words[header + Word.TokenHigh] ^ token[1]);
    const link = this.links.get(words[header + Word.Sender]);
    if (bytes < HEADER_BYTES || mismatch !== 0 || link === undefined) return this.strays.add(1);
    this.messages.add(1);
    link.onMessage(slab, at, bytes);
  }

  private cannotReach({ peer }: OfiLink, reason: string): MpiError {
    const { job, params } = this.context;
    return new MpiError('ERR_CONFIG', {
      problem: `rank ${job.rank} cannot reach rank ${peer} by btl/ofi on ${params.provider}: ${reason}`,
      remedy: 'Give all ranks the same btl list, and a btl_ofi_provider that joins their nodes.',
    });
  }
}
