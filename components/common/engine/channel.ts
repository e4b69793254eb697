import { ANY_SOURCE, ANY_TAG } from '../../../framework/base/constants.js';
import { MpiError } from '../../../framework/base/errors.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type {
  Channel,
  Envelope,
  Group,
  Shortcut,
  Transfer,
} from '../../../framework/pml/contract.js';
import { nearMisses, sending } from '../../../framework/pml/wording.js';
import type { Needs } from '../../../framework/progress/needs.js';
import type { Pending, WaitDescription } from '../../../framework/progress/pending.js';
import type { Progress } from '../../../framework/progress/progress.js';
import { isCollective } from '../../../framework/progress/wait-report.js';
import type { Engine } from './engine.js';
import type { Peer } from './peer.js';
import { Receive, type Senders } from './receive.js';
import { Send } from './send.js';
import { EngineShortcut } from './shortcut.js';

/** The engine as one communicator sees it. */
export class EngineChannel implements Channel, Senders {
  protected readonly rank: number;
  readonly peers: readonly Peer[];
  private readonly progress: Progress;
  private reusedReceive: Receive | undefined = undefined;

  constructor(
    protected readonly engine: Engine,
    protected readonly context: number,
    group: Group,
  ) {
    this.rank = group.rank;
    this.peers = group.members.map((worldRank) => engine.peers[worldRank]);
    this.progress = engine.progress;
  }

  shortcut(): Shortcut {
    return new EngineShortcut(this.engine, this, this.context, this.rank);
  }

  send(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): void {
    const send = this.startBlockingSend(buffer, dest, tag, synchronous);
    if (send !== undefined) this.finishSend(send);
  }

  isend(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): Transfer {
    const { context, rank } = this;
    const bytes = byteLengthOf(buffer);
    const peer = this.peers[dest];
    const send = new Send(peer, context, rank, tag, buffer, bytes, synchronous, false);
    if (peer.placement && peer.tryPlace(context, tag, rank, buffer, bytes, synchronous)) send.end();
    else send.start();
    return send;
  }

  recv(buffer: TypedArray, source: number, tag: number): Envelope {
    const receive = this.blockingReceive.start(buffer, source, tag);
    this.awaitReceive(receive);
    if (receive.error !== undefined) throw receive.error;
    return receive;
  }

  irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer {
    return new Receive(this.engine, this, this.context, false).start(buffer, source, tag);
  }

  sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope {
    // The send goes first, so that the receive is posted while the message is on its way.
    const send = this.startBlockingSend(sendBuffer, dest, sendTag, false);
    const receive = this.blockingReceive.start(recvBuffer, source, recvTag);
    this.awaitReceive(receive);
    if (send !== undefined) this.finishSend(send);
    if (receive.error !== undefined) throw receive.error;
    return receive;
  }

  probe(source: number, tag: number): Envelope {
    this.progress.wait({
      isMet: () => this.peek(source, tag) !== undefined,
      obstacle: (blocked) => this.obstacle(source, tag, blocked),
      describe: () => this.describe(source, tag),
      needs: () => this.needs(source),
    });
    return this.peek(source, tag)!;
  }

  iprobe(source: number, tag: number): Envelope | undefined {
    this.progress.test({ isMet: () => this.peek(source, tag) !== undefined });
    return this.peek(source, tag);
  }

  obstacle(source: number, tag: number, blocked: boolean): MpiError | undefined {
    const self = this.peers[this.rank];
    const senders = source === ANY_SOURCE ? this.peers : [this.peers[source]];
    const others = senders.filter((peer) => peer !== self);
    const running = others.filter((peer) => !peer.hasEnded);
    // One is enough: the wait is hopeless only when the last has ended.
    running[0]?.watch();
    if (running.length > 0)
      return blocked && running.length === 1 ? running[0].unstall() : undefined;

    const unfinished = sending(this.context, tag);
    const remedy = this.nearMisses(senders, isCollective(this.context) ? undefined : tag);
    if (others.length === 1) return others[0].exitError(unfinished, remedy);
    if (others.length > 1) {
      const problem = `all other ranks have ended without ${unfinished}`;
      return new MpiError('ERR_PEER_EXITED', { problem, remedy });
    }
    if (!blocked) return undefined;
    const wanted = tag === ANY_TAG ? 'a message' : `a message with tag ${tag}`;
    return new MpiError('ERR_DEADLOCK', {
      problem: `this rank waits for ${wanted} that only it could send`,
      remedy: remedy ?? 'Start the send first, with isend.',
    });
  }

  obstacleAt(rank: number, awaited: string): MpiError | undefined {
    const others = this.peers.filter((_, member) => member !== this.rank);
    const awaitedPeers = rank === ANY_SOURCE ? others : [this.peers[rank]];
    if (awaitedPeers.every((peer) => peer.hasEnded)) {
      return awaitedPeers[0]?.exitError(awaited, this.nearMisses(awaitedPeers));
    }
    awaitedPeers.find((peer) => !peer.hasEnded)?.watch();
    // The awaited rank may itself wait for any other member, so none may stay stalled.
    const refusals = others.map((peer) => peer.unstall());
    return refusals.find((refusal, index) => refusal && awaitedPeers.includes(others[index]));
  }

  describe(source: number, tag: number): WaitDescription {
    const peer = source === ANY_SOURCE ? source : this.peers[source].worldRank;
    return { peer, tag, context: this.context };
  }

  needs(source: number): Needs {
    if (source !== ANY_SOURCE) return [[this.peers[source].worldRank]];
    return [this.peers.filter(({ hasEnded }) => !hasEnded).map(({ worldRank }) => worldRank)];
  }

  private get blockingReceive(): Receive {
    return (this.reusedReceive ??= new Receive(this.engine, this, this.context, true));
  }

  private nearMisses(senders: readonly Peer[], tag?: number): string | undefined {
    const ranks = senders.map(({ worldRank }) => worldRank);
    return nearMisses(this.engine.unmatched(), ranks, tag);
  }

  private peek(source: number, tag: number): Envelope | undefined {
    return this.engine.unexpected.find(this.context, source, tag);
  }

  /** Returns `undefined` if the send is complete already. */
  private startBlockingSend(
    buffer: TypedArray,
    dest: number,
    tag: number,
    synchronous: boolean,
  ): Pending | undefined {
    const { context, rank } = this;
    const peer = this.peers[dest];
    const bytes = byteLengthOf(buffer);
    if (peer.placement !== undefined) {
      if (peer.tryPlace(context, tag, rank, buffer, bytes, synchronous)) return undefined;
    }
    const mayGoAtOnce = !synchronous && peer.isClearFor(bytes);
    if (mayGoAtOnce && peer.sendEager(context, tag, rank, buffer, bytes)) return peer.backlog;
    return new Send(peer, context, rank, tag, buffer, bytes, synchronous, true).start();
  }

  protected finishSend(send: Pending): void {
    this.progress.wait(send);
    if (send.error !== undefined) throw send.error;
  }

  /** A receive that can never match is withdrawn, and keeps the reason as its error. */
  protected awaitReceive(receive: Receive): void {
    try {
      this.progress.wait(receive);
    } catch (error) {
      if (!receive.cancel()) throw error;
      receive.error = error as MpiError;
    }
    // The object stays, and must not keep the program's array from being collected.
    receive.buffer = undefined;
  }
}
