import { ANY_SOURCE, ANY_TAG } from '../base/constants.js';
import type { Counter } from '../base/counters.js';
import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { byteLengthOf, elementBytesOf, type TypedArray } from '../base/views.js';
import { PlacedArray } from '../memory/placed-array.js';
import type { Copy } from '../memory/placed-copier.js';
import { checkDestination, checkMessageBuffer, type MessageBuffer } from '../mpi/checks.js';
import type { Communicator } from '../mpi/communicator.js';
import { Request } from '../mpi/request.js';
import { isPortable } from '../native/binding.js';
import { NeedsAddon } from '../native/portable/refusal.js';
import { Announcements } from './announcements.js';
import { BackgroundCopier } from './background-copier.js';
import { Copier } from './copier.js';
import { Courier } from './courier.js';
import { Fin, Info, INFO_WIDTH, Kind, packPlacement, readPlacement } from './entries.js';
import { type Entry, Ledger } from './ledger.js';
import { Peers } from './peers.js';
import { Registry } from './registry.js';
import { ReadSource, type RemoteAccess, WriteTarget } from './remote-buffer.js';

/** The settings of a `Gravel`. */
export interface GravelOptions {
  /** The entries that one rank may have open in each ledger of another. Default: 16. */
  readonly depth?: number;
}

/** A producer's word that it has data, for which it needs a buffer. */
export interface SendNotice {
  readonly source: number;
  readonly tag: number;
  readonly bytes: number;
}

const DEFAULT_DEPTH = 16;
const MOST_DEPTH = 65536;
const POSTING = ['posting a receive buffer', 'posting a send buffer', 'posting a send notice'];

/** A thread's memory goes with it, so a rank must shut its peers out before it ends. */
const opened = new Set<Gravel>();

function closeAll(): void {
  for (const gravel of opened) gravel.close();
}

function checkTag(tag: number): void {
  checkDestination(0, tag, 1);
}

function depthOf(options: GravelOptions): number {
  const isKnown = isRecord(options) && Object.keys(options).every((key) => key === 'depth');
  const depth = isKnown ? ((options as GravelOptions).depth ?? DEFAULT_DEPTH) : NaN;
  if (Number.isInteger(depth) && depth >= 1 && depth <= MOST_DEPTH) return depth;
  throw new MpiError('ERR_ARG', {
    problem: `the options are ${show(options)}, not { depth } with an integer from 1 to ${MOST_DEPTH}`,
  });
}

/**
 * A rendezvous in pieces: registration, handshake, data and completion are separate calls, which the
 * program places where it likes. Data goes straight between the ranks' arrays.
 */
export class Gravel {
  private readonly peers: Peers;
  private readonly receiveInfo: Ledger;
  private readonly sendInfo: Ledger;
  private readonly fins: Ledger;
  private readonly registry = new Registry();
  private readonly copier: Copier;
  private readonly background: BackgroundCopier;
  /** If the communicator spans nodes. */
  private readonly courier: Courier | undefined;
  private readonly announcements: Announcements;
  private readonly counts: Record<'announcements' | 'notices' | 'put' | 'get' | 'fins', Counter>;

  private constructor(
    comm: Communicator,
    private readonly depth: number,
  ) {
    this.peers = new Peers(comm);
    const { node, runtime } = this.peers;
    this.receiveInfo = new Ledger(node, depth, INFO_WIDTH);
    this.sendInfo = new Ledger(node, depth, INFO_WIDTH);
    // Room for the FIN of every open entry, and of one that has just been released.
    this.fins = new Ledger(node, 2 * depth + 1, Fin.Width);
    this.copier = new Copier(this.peers);
    this.announcements = new Announcements(this.peers, this.fins);
    this.background = new BackgroundCopier(this.peers, this.copier);
    if (node.size < comm.size) {
      const ledgers = [this.receiveInfo, this.sendInfo, this.fins];
      this.courier = new Courier(comm.dup(), this.peers, ledgers, this.announcements);
    }
    const counter = (name: string): Counter => runtime.counters.counter(`gravel_${name}`);
    this.counts = {
      announcements: counter('announcements'),
      notices: counter('notices'),
      put: counter('puts'),
      get: counter('gets'),
      fins: counter('fins'),
    };
  }

  /** Sets up the ledgers. All ranks of `comm` must call it, with the same options. */
  static open(comm: Communicator, options: GravelOptions = {}): Gravel {
    if (typeof comm?.internals !== 'function') {
      throw new MpiError('ERR_COMM', { problem: `${show(comm)} is not a communicator` });
    }
    if (isPortable()) throw new NeedsAddon("Gravel's registered buffers");
    const depths = comm.values.allgather(depthOf(options));
    const other = depths.findIndex((depth) => depth !== depths[0]);
    if (other >= 0) {
      const problem = `Gravel's depth is ${depths[0]} on rank 0 but ${depths[other]} on rank ${other}`;
      throw new MpiError('ERR_MISMATCH', { problem });
    }
    const gravel = new Gravel(comm, depths[0]);
    if (opened.size === 0) process.prependListener('exit', closeAll);
    opened.add(gravel);
    return gravel;
  }

  /** Makes an array, and every view of it, fit to be announced, put from and got into. */
  register<Buffer extends MessageBuffer>(buffer: Buffer): Buffer {
    this.checkOpen();
    this.registry.add(checkMessageBuffer(buffer, 'the array to register'));
    return buffer;
  }

  deregister(buffer: MessageBuffer): void {
    this.checkOpen();
    this.registry.remove(checkMessageBuffer(buffer, 'the array to deregister'));
  }

  /** Lets `producer` write to the buffer. The request is complete when it has finished. */
  postReceiveBuffer(buffer: MessageBuffer, producer: number, tag: number = 0): Request {
    return this.announce(Kind.ReceiveBuffer, buffer, this.peers.peerOf(producer, 'producer'), tag);
  }

  /** Waits for a consumer's `postReceiveBuffer`. */
  waitReceiveBuffer(consumer: number = ANY_SOURCE, tag: number = ANY_TAG): WriteTarget {
    const entry = this.awaitEntry(Kind.ReceiveBuffer, consumer, tag);
    const { source, tag: itsTag, bytes } = this.describe(entry);
    return new WriteTarget(source, itsTag, bytes, this.accessTo(entry, 'put'));
  }

  /** Lets `consumer` read the buffer. The request is complete when it has finished. */
  postSendBuffer(buffer: MessageBuffer, consumer: number, tag: number = 0): Request {
    return this.announce(Kind.SendBuffer, buffer, this.peers.peerOf(consumer, 'consumer'), tag);
  }

  /** Waits for a producer's `postSendBuffer`. */
  waitSendBuffer(producer: number = ANY_SOURCE, tag: number = ANY_TAG): ReadSource {
    const entry = this.awaitEntry(Kind.SendBuffer, producer, tag);
    const { source, tag: itsTag, bytes } = this.describe(entry);
    return new ReadSource(source, itsTag, bytes, this.accessTo(entry, 'get'));
  }

  /** Asks `consumer`, which need not know who will send, to post a receive buffer of `bytes`. */
  postSendNotice(bytes: number, consumer: number, tag: number = 0): void {
    if (!Number.isSafeInteger(bytes) || bytes < 0) {
      throw new MpiError('ERR_COUNT', { problem: `bytes is ${show(bytes)}, not a whole number` });
    }
    const peer = this.peers.peerOf(consumer, 'consumer');
    this.post(this.ledgerWithRoom(Kind.SendNotice, peer, tag), peer, [Kind.SendNotice, tag, bytes]);
    this.counts.notices.add(1);
  }

  /** Waits for a producer's `postSendNotice`. Of several, it takes the one that was posted first. */
  waitSendNotice(producer: number = ANY_SOURCE, tag: number = ANY_TAG): SendNotice {
    const entry = this.awaitEntry(Kind.SendNotice, producer, tag);
    this.sendInfo.release(entry);
    return this.describe(entry);
  }

  /** Shuts the peers out and deregisters everything. It happens by itself at exit. */
  close(): void {
    if (!opened.delete(this)) return;
    if (opened.size === 0) process.off('exit', closeAll);
    this.background.close();
    this.courier?.close();
    this.peers.leave();
    const problem = 'Gravel was closed before the request was complete';
    this.announcements.abandon(new MpiError('ERR_COMM', { problem }));
    this.registry.clear();
    if (!this.peers.runtime.finalized) this.peers.node.free();
  }

  private checkOpen(): void {
    if (opened.has(this) && !this.peers.runtime.finalized) return;
    const problem = opened.has(this) ? 'this rank has finalized' : 'this Gravel has been closed';
    throw new MpiError('ERR_COMM', { problem });
  }

  private ledgerOf(kind: Kind): Ledger {
    return kind === Kind.ReceiveBuffer ? this.receiveInfo : this.sendInfo;
  }

  private ledgerWithRoom(kind: Kind, peer: number, tag: number): Ledger {
    this.checkOpen();
    checkTag(tag);
    const ledger = this.ledgerOf(kind);
    if (this.peers.isFar(peer) || !ledger.isFull(peer)) return ledger;
    const name = ledger === this.receiveInfo ? 'receive-info' : 'send-info';
    throw new MpiError('ERR_NO_MEM', {
      problem: `rank ${this.peers.rankOf(peer)}'s ${name} ledger is full: it has ${this.depth} open entries from this rank`,
      remedy: 'Wait for earlier transfers, or give Gravel.open a larger depth.',
    });
  }

  private post(ledger: Ledger, peer: number, fields: readonly number[]): void {
    if (this.peers.isFar(peer)) return this.courier!.post(ledger, peer, fields);
    ledger.post(peer, fields);
    this.peers.wake(peer);
  }

  private place(array: TypedArray, access: 'read' | 'write', role: string): PlacedArray {
    const placed = new PlacedArray(array, access, this.peers.runtime.memory);
    try {
      this.copier.requireReachable(placed.placement, role);
    } catch (error) {
      placed.release();
      throw error;
    }
    return placed;
  }

  private announce(kind: Kind, buffer: MessageBuffer, peer: number, tag: number): Request {
    const ledger = this.ledgerWithRoom(kind, peer, tag);
    const role = kind === Kind.ReceiveBuffer ? 'the receive buffer' : 'the send buffer';
    const array = checkMessageBuffer(buffer, role);
    const registration = this.registry.covering(array, role);
    const access = kind === Kind.ReceiveBuffer ? 'write' : 'read';
    const placed = this.peers.isFar(peer) ? undefined : this.place(array, access, role);

    const announcement = this.announcements.add(peer, array, placed, registration);
    const placement = placed === undefined ? [] : packPlacement(placed.placement);
    this.post(ledger, peer, [kind, tag, byteLengthOf(array), announcement.id, ...placement]);
    this.counts.announcements.add(1);
    return new Request(announcement, this.peers.runtime, () => {
      const { bytesMoved } = announcement;
      const count = Math.floor(bytesMoved / elementBytesOf(array));
      return { source: this.peers.rankOf(peer), tag, count, bytes: bytesMoved };
    });
  }

  private awaitEntry(kind: Kind, rank: number, tag: number): Entry {
    this.checkOpen();
    if (tag !== ANY_TAG) checkTag(tag);
    const role = kind === Kind.ReceiveBuffer ? 'consumer' : 'producer';
    const peer = rank === ANY_SOURCE ? ANY_SOURCE : this.peers.peerOf(rank, role);
    const isWanted = ({ writer, fields }: Entry): boolean =>
      fields[Info.Kind] === kind &&
      (peer === ANY_SOURCE || writer === peer) &&
      (tag === ANY_TAG || fields[Info.Tag] === tag);

    let entry: Entry | undefined;
    const isMet = (): boolean => (entry ??= this.ledgerOf(kind).take(isWanted)) !== undefined;
    this.peers.runtime.progress.wait({
      isMet,
      describe: () => ({ peer: this.peers.worldRanks[peer] ?? ANY_SOURCE, tag }),
      needs: () => this.peers.needs(peer),
      obstacle: (blocked) => {
        const awaited = POSTING[kind] + (tag === ANY_TAG ? '' : ` with tag ${tag}`);
        const obstacle = this.peers.obstacle(peer, awaited, blocked);
        // The peer may have posted just before it ended.
        return isMet() ? undefined : obstacle;
      },
    });
    return entry!;
  }

  private describe({ writer, fields }: Entry): SendNotice {
    return { source: this.peers.rankOf(writer), tag: fields[Info.Tag], bytes: fields[Info.Bytes] };
  }

  private accessTo(entry: Entry, direction: 'put' | 'get'): RemoteAccess {
    const { writer: peer, fields } = entry;
    const placement = readPlacement(fields);
    const isFar = this.peers.isFar(peer);
    const checked = (local: TypedArray, at: number, role: string): Copy => {
      this.checkOpen();
      this.registry.covering(local, role);
      return { direction, peer, placement, at, local, bytes: byteLengthOf(local) };
    };
    const start: RemoteAccess['start'] = (local, at, role) => {
      const copy = checked(local, at, role);
      const move = isFar
        ? this.courier!.start(direction, peer, fields[Info.Id], at, local)
        : this.background.start(copy);
      this.counts[direction].add(1);
      return new Request<void>(move, this.peers.runtime, undefined);
    };
    return {
      start,
      copy: (local, at, role) => {
        if (isFar) return start(local, at, role).wait();
        this.copier.copy(checked(local, at, role));
        this.counts[direction].add(1);
      },
      finish: (bytesMoved) => {
        this.checkOpen();
        // In this order, so that a peer that has seen the FIN finds room to announce again.
        this.ledgerOf(fields[Info.Kind]).release(entry);
        this.post(this.fins, peer, [fields[Info.Id], bytesMoved]);
        this.counts.fins.add(1);
      },
    };
  }
}
