import { NO_BYTES, type TypedArray } from '../../../framework/base/views.js';
import { Miss, type Tap } from '../../../framework/btl/contract.js';
import { totalLength } from '../../../framework/memory/recycled.js';
import type { Strided } from '../../../framework/memory/strided.js';
import type { SendMode, Shortcut, Transfer } from '../../../framework/pml/contract.js';
import { Cost } from './credit.js';
import type { Engine } from './engine.js';
import { Frame } from './frames.js';
import { GatheredSend } from './gathered-send.js';
import type { Peer } from './peer.js';
import { Receive, type Senders } from './receive.js';
import { ViewReceive, ViewSend } from './views.js';

/**
 * Eager messages while nothing waits to be sent or matched. It calls few functions on purpose: V8
 * compiles each on the rank's own core, and a short program would spend most of its time on that.
 */
export class EngineShortcut implements Shortcut {
  tag = 0;
  private readonly peers: readonly Peer[];
  /** By rank. A peer that places its messages must count each, and has none. */
  private readonly taps: readonly (Tap | undefined)[];

  constructor(
    private readonly engine: Engine,
    private readonly senders: Senders,
    private readonly context: number,
    private readonly rank: number,
  ) {
    this.peers = senders.peers;
    this.taps = this.peers.map(({ placement, link }) => (placement ? undefined : link.tap));
  }

  send(buffer: TypedArray, bytes: number, dest: number, tag: number): boolean {
    const peer = this.peers[dest];
    const credit = peer.credit - bytes - Cost.Overhead;
    const tap = this.taps[dest];
    if (tap === undefined || bytes > peer.eagerLimit || credit < 0) return false;
    if (!peer.outbox.isEmpty || peer.hasEnded) return false;
    while (!peer.link.send(Frame.Eager, this.context, tag, this.rank, buffer, 0, bytes)) {
      if (!tap.awaitRoom(this.engine.progress.spinAlone(0))) return false;
    }
    peer.credit = credit;
    peer.countCopy(bytes);
    this.engine.eagerSends.value++;
    return true;
  }

  sendParts(parts: readonly Uint8Array[], dest: number, tag: number): boolean {
    const peer = this.peers[dest];
    const bytes = totalLength(parts);
    if (this.taps[dest] === undefined || !peer.favoursRings || bytes <= peer.eagerLimit)
      return false;
    const send = new GatheredSend(peer, this.context, this.rank, tag, parts, bytes).start();
    this.engine.progress.wait(send);
    if (send.error !== undefined) throw send.error;
    return true;
  }

  mayPostpone(bytes: number, source: number): boolean {
    const { posted, unexpected } = this.engine;
    const isQuiet = posted.size === 0 && unexpected.size === 0;
    return isQuiet && this.taps[source] !== undefined && bytes <= this.peers[source].eagerLimit;
  }

  recv(buffer: TypedArray, source: number, tag: number, ownHolds: number, most?: number): number {
    const { posted, unexpected, progress } = this.engine;
    const tap = this.taps[source];
    if (tap === undefined || posted.size > 0 || unexpected.size > 0) return -1;
    const microseconds = most ?? progress.spinAlone(ownHolds);
    let bytes: number;
    let spins = 0;
    do bytes = tap.take(Frame.Eager, this.context, tag, buffer, microseconds);
    while (bytes === (Miss.Quiet as number) && progress.maySpinAgain(microseconds, ++spins));
    if (bytes < 0) return -1;
    const peer = this.peers[source];
    this.tag = tap.takenB;
    peer.countCopy(bytes);
    peer.ledger.consume(bytes);
    return bytes;
  }

  irecv(buffer: TypedArray, source: number, tag: number, capacity: number): Transfer {
    const { engine, senders, context } = this;
    return new Receive(engine, senders, context, false).start(buffer, source, tag, capacity);
  }

  prepare(peer: number): void {
    this.peers[peer].link.tap?.prefault();
  }

  wantsPacked(view: Strided, dest: number): boolean {
    return view.bytes <= this.peers[dest].eagerLimit;
  }

  sendView(view: Strided, dest: number, tag: number, mode: SendMode): Transfer {
    const peer = this.peers[dest];
    peer.placement?.countQueued();
    return new ViewSend(peer, this.context, this.rank, tag, view, mode).start();
  }

  irecvView(view: Strided, source: number, tag: number): Transfer {
    const { engine, senders, context } = this;
    return new ViewReceive(engine, senders, context, view).start(NO_BYTES, source, tag, view.bytes);
  }
}
