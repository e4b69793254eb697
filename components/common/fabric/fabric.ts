import { performance } from 'node:perf_hooks';
import { MpiError } from '../../../framework/base/errors.js';
import type { Job } from '../../../framework/boot/job.js';
import type { Services } from '../../../framework/boot/services.js';
import { type Decline, declineIfPortable } from '../../../framework/mca/component.js';
import type { Region } from '../../../framework/memory/region.js';
import type { Doorbell } from '../../../framework/progress/doorbell.js';
import type { Poller, Progress } from '../../../framework/progress/progress.js';
import { Descriptors, READABLE } from '../sockets/descriptors.js';
import type { SocketAddress } from '../sockets/socket.js';
import { AGAIN, type NativeFabric } from './addon.js';
import { FABRIC_PARAMS, type FabricParams, openEndpoint, probeLibrary } from './fabric-library.js';
import { Lifelines, type LossHandler } from './fabric-lifelines.js';

const enum Tuning {
  /** As in fabric.c. */
  MostCompletions = 16,
  WordsPerCompletion = 3,
  /** After this long without traffic, only descriptors and peers wake the rank. */
  TickingMilliseconds = 500,
  /** A tick comes after this share of the time for which nothing has happened. */
  TickShare = 0.125,
  PollsBetweenLifelineChecks = 64,
}

interface FabricOptions {
  /** Where to listen. Asked only for a provider that runs on sockets. By default loopback. */
  readonly host?: () => string;
  readonly slabBytes?: number;
  /** After this long out of reach, a peer on another node is lost. By default it never is. */
  readonly timeoutSeconds?: number;
}

/** `error` is 0 or libfabric's number. `bytes` is the length of a message that was received. */
type CompletionHandler = (index: number, error: number, bytes: number) => void;

/** What `address` holds. */
interface Card {
  readonly rank: number;
  readonly name: string;
  readonly lifeline: SocketAddress | undefined;
}

interface Peer {
  /** Present if the provider has no descriptor by which to wake the peer. */
  readonly doorbell: Doorbell | undefined;
  readonly onLoss: LossHandler | undefined;
  inFlight: number;
  isRefusing: boolean;
  isLost: boolean;
}

/** A libfabric endpoint in the progress loop. Its provider moves data only while it is polled. */
export class Fabric implements Poller {
  static readonly PARAMS = FABRIC_PARAMS;

  /** What a peer needs to reach this endpoint. */
  readonly address: string;
  /** Where messages are sent from and received. */
  readonly slab: Region;
  /** @internal */
  readonly endpoint: NativeFabric;
  /** @internal */
  readonly progress: Progress;

  private readonly job: Job;
  private readonly descriptors: Descriptors;
  private readonly lifelines: Lifelines | undefined;
  private readonly peers: Peer[] = [];
  private readonly handlers: ((error: number, bytes: number) => void)[] = [];
  /** For each operation that is a posted send its peer, and otherwise -1. */
  private readonly addressees: number[] = [];
  private readonly completions = new Int32Array(Tuning.MostCompletions * Tuning.WordsPerCompletion);
  private nextWord = 0;
  private endWord = 0;
  private inFlight = 0;
  private wasActive = true;
  private lastActive = 0;
  private pollsUntilLifelineCheck = 0;

  /** Loads the library. */
  constructor({ job, progress }: Services, params: FabricParams, options: FabricOptions = {}) {
    const { host = () => '127.0.0.1', slabBytes = 1, timeoutSeconds } = options;
    const { endpoint, slab } = openEndpoint(params, host, slabBytes);
    this.endpoint = endpoint;
    this.slab = slab;
    this.job = job;
    this.progress = progress;

    // Not a poller: it would pass the provider's ready descriptor off as work, and hide a deadlock.
    this.descriptors = new Descriptors(progress);
    progress.remove(this.descriptors);
    if (endpoint.waitFd >= 0) this.descriptors.watch(endpoint.waitFd, READABLE, () => {});
    const spansNodes = job.localRanks.length < job.size;
    if (spansNodes && timeoutSeconds !== undefined && endpoint.host !== '') {
      this.lifelines = new Lifelines(job, this.descriptors, endpoint.host, timeoutSeconds);
    }
    const name = endpoint.name.toString('base64');
    const card: Card = { rank: job.rank, name, lifeline: this.lifelines?.address };
    this.address = JSON.stringify(card);
    progress.add(this);
  }

  /** Declines where libfabric is missing, without loading it. */
  static probe(params: FabricParams): Decline | undefined {
    return declineIfPortable('libfabric') ?? probeLibrary(params);
  }

  /**
   * Returns the endpoint's number for a peer, unless the provider refuses the address. `onLoss` is
   * called at most once, within `send` or `poll`.
   */
  addPeer(address: string, onLoss?: LossHandler): number | undefined {
    const { endpoint, job } = this;
    const { rank, name, lifeline } = JSON.parse(address) as Card;
    const peer = endpoint.addPeer(Buffer.from(name, 'base64'));
    if (peer === undefined) return undefined;
    const isLocal = job.isLocal(rank);
    const doorbell = isLocal && endpoint.waitFd < 0 ? job.doorbellOf(rank) : undefined;
    this.peers[peer] = { doorbell, onLoss, inFlight: 0, isRefusing: false, isLost: false };
    if (!isLocal && lifeline !== undefined) {
      this.lifelines?.tie(lifeline, (reason, hasEnded) => this.lose(peer, reason, hasEnded));
    }
    return peer;
  }

  /** Reserves `count` of the 256 operations and returns the first. `handler` counts them from 0. */
  claim(count: number, handler: CompletionHandler): number {
    const first = this.handlers.length;
    for (let index = 0; index < count; index++) {
      this.handlers.push((error, bytes) => handler(index, error, bytes));
      this.addressees.push(-1);
    }
    return first;
  }

  /**
   * Posts a part of the slab. After false the peer is lost, or the message must be offered again
   * after a poll. Without `awaitsArrival`, its completion says only that the slab is free.
   */
  send(
    operation: number,
    at: number,
    bytes: number,
    peer: number,
    awaitsArrival: boolean,
  ): boolean {
    if (this.isLost(peer)) return false;
    const error = this.endpoint.send(operation, at, bytes, peer, awaitsArrival);
    if (error === 0) {
      this.addressees[operation] = peer;
      this.beginWork(peer);
    }
    this.setRefusing(peer, error === AGAIN);
    if (error === 0 || error === AGAIN) this.wake(peer);
    else this.failSend(peer, error);
    return error === 0;
  }

  /** Posts a part of the slab for a message from anyone. After false, try again after a poll. */
  receive(operation: number, at: number, bytes: number): boolean {
    const error = this.endpoint.receive(operation, at, bytes);
    if (error === 0 || error === AGAIN) return error === 0;
    const problem = `libfabric takes no receive buffer: ${this.endpoint.describe(error)}`;
    throw new MpiError('ERR_NO_MEM', { problem });
  }

  /** The progress loop calls it. A transport need do so only while it starts. */
  poll(): boolean {
    if (this.lifelines !== undefined && this.pollsUntilLifelineCheck-- === 0) {
      this.pollsUntilLifelineCheck = Tuning.PollsBetweenLifelineChecks;
      this.descriptors.poll();
    }
    const { completions } = this;
    if (this.nextWord === this.endWord) {
      const count = this.endpoint.poll(completions);
      if (count === 0) return false;
      this.nextWord = 0;
      this.endWord = count * Tuning.WordsPerCompletion;
    }
    this.wasActive = true;
    // The position is kept in the object, so that a handler which throws loses no completion.
    while (this.nextWord < this.endWord) {
      const at = this.nextWord;
      this.nextWord += Tuning.WordsPerCompletion;
      if (completions[at] < 0) continue;
      this.complete(completions[at], completions[at + 1], completions[at + 2]);
    }
    return true;
  }

  close(): void {
    this.progress.remove(this);
    this.endpoint.close();
    this.lifelines?.close();
    this.descriptors.close();
  }

  /** @internal Something is under way until `endWork`, whether the provider has taken it or not. */
  beginWork(peer: number): void {
    this.peers[peer].inFlight++;
    if (this.inFlight++ === 0) this.progress.background.hold();
  }

  /** @internal */
  endWork(peer: number): void {
    this.peers[peer].inFlight--;
    if (--this.inFlight === 0) this.progress.background.release();
  }

  /** @internal Makes the peer poll. Call it after posting. */
  wake(peer: number): void {
    this.peers[peer].doorbell?.ring();
  }

  /** @internal */
  isLost(peer: number): boolean {
    return this.peers[peer].isLost;
  }

  /** @internal Makes a sleeping rank look often again. */
  expectTraffic(): void {
    this.wasActive = true;
  }

  /** @internal */
  hasWorkInFlight(): boolean {
    return this.inFlight > 0;
  }

  /** @internal Not every provider has a descriptor, and none tells of room; so a timer helps. */
  beforeSleep(): void {
    // One transfer may need many polls of the peer.
    for (const peer of this.peers) if (peer.inFlight > 0) peer.doorbell?.ring();
    const now = performance.now();
    if (this.wasActive || this.inFlight > 0) this.lastActive = now;
    this.wasActive = false;
    this.pollsUntilLifelineCheck = 0;
    const quiet = now - this.lastActive;
    const isRaced = this.endpoint.waitFd >= 0 && !this.endpoint.tryWait();
    const period =
      quiet < Tuning.TickingMilliseconds ? 1 + Math.floor(quiet * Tuning.TickShare) : 0;
    // Setting the timer also clears its last tick.
    this.descriptors.every(isRaced ? 1 : period, () => {});
    this.descriptors.beforeSleep();
  }

  private complete(operation: number, error: number, bytes: number): void {
    const addressee = this.addressees[operation];
    if (addressee >= 0) {
      this.addressees[operation] = -1;
      this.endWork(addressee);
      if (error !== 0) this.failSend(addressee, error);
    }
    this.handlers[operation](error, bytes);
  }

  /** A refused message counts as in flight, so that the rank soon wakes to offer it again. */
  private setRefusing(peer: number, isRefusing: boolean): void {
    if (isRefusing === this.peers[peer].isRefusing) return;
    this.peers[peer].isRefusing = isRefusing;
    if (isRefusing) this.beginWork(peer);
    else this.endWork(peer);
  }

  private failSend(peer: number, error: number): void {
    this.lose(peer, `libfabric could not send to it (${this.endpoint.describe(error)})`, false);
  }

  private lose(peer: number, reason: string, hasEnded: boolean): void {
    if (this.isLost(peer)) return;
    this.peers[peer].isLost = true;
    this.setRefusing(peer, false);
    this.peers[peer].onLoss?.(reason, hasEnded);
  }
}
