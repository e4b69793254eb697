import type { Counter } from '../base/counters.js';
import { Fifo } from '../base/fifo.js';
import { byteLengthOf, type TypedArray } from '../base/views.js';
import type { Communicator } from '../mpi/communicator.js';
import type { Pending } from '../progress/pending.js';
import type { Poller } from '../progress/progress.js';
import type { Announcements } from './announcements.js';
import { FarLine, Note } from './far-line.js';
import type { Ledger } from './ledger.js';
import type { Peers } from './peers.js';

/** Carries ledger entries, puts and gets between nodes, in messages of a communicator of its own. */
export class Courier implements Poller {
  /** Notes come by a transport's poller. */
  readonly isPassive = true;
  private readonly lines = new Map<number, FarLine>();
  private readonly linesWithNote = new Fifo<FarLine>();
  /** What moves into and out of this rank's announced arrays. */
  private readonly served = new Set<Pending>();
  private readonly bytesFar: Counter;
  private isClosed = false;

  /** `ledgers` are in the order of `Note`. */
  constructor(
    private readonly comm: Communicator,
    private readonly peers: Peers,
    private readonly ledgers: readonly Ledger[],
    private readonly announcements: Announcements,
  ) {
    const { channel } = comm.collComm();
    const onNote = (line: FarLine): void => this.linesWithNote.push(line);
    for (let peer = peers.node.size; peer < comm.size; peer++) {
      this.lines.set(peer, new FarLine(peers, peer, channel, onNote));
    }
    this.bytesFar = peers.runtime.counters.counter('gravel_bytes_far');
    peers.runtime.progress.add(this);
  }

  post(ledger: Ledger, peer: number, fields: readonly number[]): void {
    this.lines.get(peer)!.tell(this.ledgers.indexOf(ledger), fields);
  }

  start(
    direction: 'put' | 'get',
    peer: number,
    id: number,
    at: number,
    local: TypedArray,
  ): Pending {
    const move = this.lines.get(peer)!.start(direction, id, at, local);
    this.bytesFar.add(byteLengthOf(local));
    return move;
  }

  poll(): boolean {
    const line = this.linesWithNote.first;
    if (line === undefined || this.peers.runtime.finalized) return false;
    this.linesWithNote.shift();
    const { note, fields } = line.takeNote();
    if (note === Note.Closed) this.onClosed(line);
    else if (this.isClosed) return true;
    else if (note === Note.Put || note === Note.Get) this.serve(line, note, fields);
    else this.ledgers[note].receive(line.peer, fields);
    return true;
  }

  relayedRanks(): readonly number[] {
    return this.peers.worldRanks.slice(this.peers.node.size);
  }

  /** Returns once no peer on another node is touching this rank's arrays, and none will again. */
  close(): void {
    const lines = [...this.lines.values()];
    // This rank serves its peers meanwhile, since they may be closing too.
    this.outwait(lines.flatMap((line) => line.unfinished));
    this.isClosed = true;
    if (this.peers.runtime.finalized) return;
    this.outwait([...this.served]);
    for (const line of lines) line.tell(Note.Closed);
    this.comm.free();
    this.retireIfUnused();
  }

  private onClosed(line: FarLine): void {
    this.peers.noteClosed(line.peer);
    line.failMoves();
    this.retireIfUnused();
  }

  /** Until a peer has closed too its notes are read, so that none is left unreceived. */
  private retireIfUnused(): void {
    const { peers } = this;
    const isUnused = this.isClosed && [...this.lines.keys()].every((peer) => peers.hasClosed(peer));
    if (isUnused) peers.runtime.progress.remove(this);
  }

  private serve(line: FarLine, note: Note, [id, at, bytes]: readonly number[]): void {
    const announcement = this.announcements.get(id);
    const transfer = line.serve(note, announcement?.range(at, bytes));
    announcement?.include(transfer);
    this.served.add(transfer);
    transfer.whenDone(() => this.served.delete(transfer));
  }

  private outwait(transfers: readonly Pending[]): void {
    const { runtime } = this.peers;
    for (const transfer of runtime.finalized ? [] : transfers) {
      runtime.progress.wait({
        isMet: () => transfer.done || transfer.obstacle(false) !== undefined,
        describe: () => transfer.describe(),
        hasWorkInFlight: () => transfer.hasWorkInFlight(),
      });
    }
  }
}
