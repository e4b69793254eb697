import { MpiError } from '../base/errors.js';
import { byteLengthOf, NO_BYTES, type TypedArray } from '../base/views.js';
import type { Channel, Transfer } from '../pml/contract.js';
import { INFO_WIDTH } from './entries.js';
import { Move } from './move.js';
import type { Peers } from './peers.js';

/** The first field of a note. The first three are an entry for that ledger. */
export const enum Note {
  ReceiveInfo,
  SendInfo,
  Fin,
  /** These two go on with an announcement's id, an offset and a length, in bytes. */
  Put,
  Get,
  Closed,
}

/** Data follows the order of its notes, so it needs no other label. */
const enum Tag {
  Note,
  PutData,
  GetData,
}

/** The messages between this rank and one on another node. */
export class FarLine {
  private readonly rank: number;
  private readonly note = new Float64Array(1 + INFO_WIDTH);
  private listening!: Transfer;
  /** This rank's unfinished puts and gets, and how each fails if the peer closes. */
  private readonly moves = new Map<Move, () => void>();

  constructor(
    private readonly peers: Peers,
    readonly peer: number,
    private readonly channel: Channel,
    private readonly onNote: (line: FarLine) => void,
  ) {
    this.rank = peers.rankOf(peer);
    this.listen();
  }

  get unfinished(): Move[] {
    return [...this.moves.keys()];
  }

  tell(note: Note, fields: readonly number[] = []): void {
    this.channel.isend(Float64Array.of(note, ...fields), this.rank, Tag.Note, false);
  }

  /** Call it once for each `onNote`. */
  takeNote(): { note: Note; fields: number[] } {
    const note: Note = this.listening.error === undefined ? this.note[0] : Note.Closed;
    const fields = [...this.note.subarray(1)];
    if (note !== Note.Closed) this.listen();
    return { note, fields };
  }

  start(direction: 'put' | 'get', id: number, at: number, local: TypedArray): Move {
    const { channel, rank, peers, peer } = this;
    const gone = (): MpiError => peers.goneError(peer, 'waiting for its announced buffer');
    if (peers.hasClosed(peer)) throw gone();
    const bytes = byteLengthOf(local);
    const isPut = direction === 'put';
    this.tell(isPut ? Note.Put : Note.Get, [id, at, bytes]);
    const transfer = isPut
      ? channel.isend(local, rank, Tag.PutData, false)
      : channel.irecv(local, rank, Tag.GetData);

    const move = new Move(peers.worldRanks[peer], transfer);
    // A receive that has matched still writes its array, and ends by itself.
    this.moves.set(move, () => (isPut ? move.end(gone()) : transfer.cancel()));
    move.whenDone(() => this.moves.delete(move));
    transfer.whenDone(() => {
      if (transfer.cancelled) move.end(gone());
      else move.end(transfer.error ?? (transfer.bytes < bytes ? this.lossOfArray() : undefined));
    });
    return move;
  }

  /** The owner's side of the peer's put or get. Without a range, its array is lost. */
  serve(note: Note, range: TypedArray = NO_BYTES): Transfer {
    return note === Note.Put
      ? this.channel.irecv(range, this.rank, Tag.PutData)
      : this.channel.isend(range, this.rank, Tag.GetData, false);
  }

  failMoves(): void {
    for (const fail of this.moves.values()) fail();
  }

  private listen(): void {
    this.listening = this.channel.irecv(this.note, this.rank, Tag.Note);
    this.listening.whenDone(() => this.onNote(this));
  }

  private lossOfArray(): MpiError {
    const problem = `rank ${this.rank}'s buffer was transferred or detached while it was announced`;
    return new MpiError('ERR_BUFFER', { problem });
  }
}
