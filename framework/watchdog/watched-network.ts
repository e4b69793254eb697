import type { TypedArray } from '../base/views.js';
import type { Services } from '../boot/services.js';
import type { CopyCallback, DirectLink, FragmentLink, FragmentReceiver } from '../btl/contract.js';
import { InterposedLink } from '../btl/interposed-link.js';
import type { Route } from '../btl/route.js';
import type { Region } from '../memory/region.js';
import type { Poller } from '../progress/progress.js';
import type { SignalNetwork } from './remote-stands.js';
import type { Traffic } from './stand.js';

/** A fragment of a signal has this kind and these first words. The third says whether more follow. */
const enum Signal {
  Kind = 255,
  A = 0x7473_6d70,
  B = 0x6977_6169,
}

/** More polls in a row than signals would explain. */
const MOST_QUIET_POLLS = 64;

/** Counts what a link carries, and carries the watchdog's signals between the PML's fragments. */
class WatchedLink extends InterposedLink<FragmentReceiver> implements FragmentLink {
  private hasEnded = false;
  private sent = 0;
  private received = 0;
  private isRefusing = false;
  private copies = 0;
  private readonly unsent: { piece: Uint8Array; isLast: boolean }[] = [];
  private pieces: Uint8Array[] = [];

  constructor(
    link: FragmentLink,
    private readonly peer: number,
    private readonly network: WatchedNetwork,
  ) {
    super(link);
  }

  get traffic(): Traffic[number] {
    return [this.isRefusing || this.copies > 0 ? -1 : this.sent, this.received];
  }

  listen(receiver: FragmentReceiver): void {
    this.user = receiver;
    this.link.listen(this);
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
    this.isRefusing = !this.link.send(kind, a, b, c, payload, offset, bytes);
    if (!this.isRefusing) this.sent++;
    return !this.isRefusing;
  }

  onFragment(
    kind: number,
    a: number,
    b: number,
    c: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    if (kind === Signal.Kind && a === Signal.A && b === Signal.B) {
      return this.onPiece(region.bytes.slice(at, at + bytes), c === 0);
    }
    this.received++;
    this.network.hasNews = true;
    this.user.onFragment(kind, a, b, c, region, at, bytes);
  }

  onBacklog(exists: boolean): void {
    this.network.hasNews = true;
    this.user.onBacklog?.(exists);
  }

  onDisconnect(reason: string): void {
    this.hasEnded = this.network.hasNews = true;
    this.user.onDisconnect?.(reason);
  }

  /** The same link, whose copies count as traffic that is under way. */
  watchCopies(link: DirectLink): DirectLink {
    const counted = (done: CopyCallback): CopyCallback => {
      this.copies++;
      return (succeeded) => {
        this.copies--;
        this.network.hasNews = true;
        done(succeeded);
      };
    };
    return {
      minBytes: link.minBytes,
      offloads: link.offloads,
      matching: link.matching,
      expose: link.expose.bind(link),
      get: (key, local, from, to, done) => link.get(key, local, from, to, counted(done)),
      put: (key, local, from, to, done) => link.put(key, local, from, to, counted(done)),
    };
  }

  signal(text: string): void {
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length; at += this.fragmentLimit) {
      const end = at + this.fragmentLimit;
      this.unsent.push({ piece: bytes.subarray(at, end), isLast: end >= bytes.length });
    }
    this.flush();
  }

  flush(): void {
    const { link, unsent } = this;
    if (unsent.length === 0 || this.hasEnded || link.tryOpen?.() === false) return;
    while (unsent.length > 0) {
      const [{ piece, isLast }] = unsent;
      if (!link.send(Signal.Kind, Signal.A, Signal.B, +!isLast, piece, 0, piece.length)) return;
      unsent.shift();
    }
  }

  private onPiece(piece: Uint8Array, isLast: boolean): void {
    this.pieces.push(piece);
    if (isLast) this.network.onSignal(this.peer, Buffer.concat(this.pieces.splice(0)).toString());
  }
}

/** Lies beneath the PML in a job on several nodes, so that a deadlock among them can be found. */
export class WatchedNetwork implements SignalNetwork {
  readonly routes: readonly Route[];
  isStalled = false;
  /** Set by whatever happens on a link, except a signal. */
  hasNews = false;
  onSignal: SignalNetwork['onSignal'] = () => {};
  private readonly links = new Map<number, WatchedLink>();

  constructor(routes: readonly Route[], { progress }: Services) {
    this.routes = routes.map((route, peer) =>
      route.fragments.link.pollers ? this.watch(route, peer) : route,
    );
    for (const poller of new Set(routes.flatMap(({ fragments }) => fragments.link.pollers ?? []))) {
      // It has no `hasWorkInFlight`: the counts tell that, and for each peer.
      progress.substitute(poller, {
        poll: () => (this.isStalled ? this.pollForNews(poller) : poller.poll()),
        beforeSleep: () => poller.beforeSleep?.(),
      });
    }
  }

  signal(peer: number, text: string): void {
    this.links.get(peer)?.signal(text);
  }

  flush(): void {
    for (const link of this.links.values()) link.flush();
  }

  traffic(): Traffic {
    const all = [...this.links].map(([peer, { traffic }]) => [peer, traffic] as const);
    return Object.fromEntries(all.filter(([, counts]) => counts.some((count) => count !== 0)));
  }

  private watch(route: Route, peer: number): Route {
    const { fragments } = route;
    const link = new WatchedLink(fragments.link, peer, this);
    this.links.set(peer, link);
    const direct = route.direct.map((lane) =>
      lane.id === fragments.id ? { ...lane, link: link.watchCopies(lane.link) } : lane,
    );
    return { ...route, fragments: { ...fragments, link }, direct };
  }

  private pollForNews(poller: Poller): boolean {
    this.hasNews = false;
    for (let polls = 0; polls < MOST_QUIET_POLLS && !this.hasNews; polls++) {
      if (!poller.poll()) return this.hasNews;
    }
    return true;
  }
}
