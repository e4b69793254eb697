// The calls of native/rings/links.c and streams.c for the portable mode. Their comments hold here.
import { byteLengthOf, NO_BYTES, type TypedArray } from '../base/views.js';
import { Miss } from './contract.js';
import { Cell, PortableRing } from './portable-ring.js';
import { Answer, type RingAddon, Stream, Word } from './ring-calls.js';

const enum Tuning {
  PieceBytes = 32 * 1024,
  /** A call returns after so many pieces, and other work gets its turn. */
  MostPieces = 64,
  PollsBetweenClockReads = 128,
  /** A greater time asks for yields, which JavaScript has not. */
  LongestSpinMicroseconds = 1000,
  PatienceMilliseconds = 0.1,
}

const enum Outcome {
  Idle,
  Worked,
  ForCaller,
}

const PIECE = Stream.Ended;
const ANY_TAG = -1;

/** A whole array on its way through a ring. */
interface Flow {
  readonly ticket: number;
  readonly array: TypedArray;
  readonly bytes: number;
  readonly mayGiveUp: boolean;
  done: number;
}

class End extends PortableRing {
  /** They run one at a time, the oldest first. */
  flows: Flow[] = [];
  quietSince = 0;
  lacksRoom = false;
  hasWaitedInVain = false;
}

function isIntact({ array, bytes }: Flow): boolean {
  return byteLengthOf(array) >= bytes;
}

function add(ends: (End | undefined)[], end: End): number {
  const free = ends.indexOf(undefined);
  ends[free < 0 ? ends.length : free] = end;
  return ends.indexOf(end);
}

export class PortableLinks implements RingAddon {
  readonly ringWords = new ArrayBuffer(Word.Count * Int32Array.BYTES_PER_ELEMENT);
  private readonly words = new Int32Array(this.ringWords);
  private readonly readers: (End | undefined)[] = [];
  private readonly writers: (End | undefined)[] = [];
  private nextReader = 0;
  private hasBusyWriter = false;
  private spinBegan = 0;

  openWriter(memory: Uint8Array, doorbell: Int32Array, cells: number, dataBytes: number): number {
    return add(this.writers, new End(memory, doorbell, cells, dataBytes));
  }

  openReader(memory: Uint8Array, doorbell: Int32Array, cells: number, dataBytes: number): number {
    return add(this.readers, new End(memory, doorbell, cells, dataBytes));
  }

  closeRings(): void {
    this.writers[this.words[Word.Ring]] = this.readers[this.words[Word.A]] = undefined;
  }

  sendFragment(payload: TypedArray, offset: number): void {
    const { words } = this;
    const writer = this.writers[words[Word.Ring]]!;
    writer.lacksRoom = !writer.send(
      words[Word.Kind],
      words[Word.A],
      words[Word.B],
      words[Word.C],
      payload,
      offset,
      words[Word.Bytes],
    );
    writer.hasWaitedInVain &&= writer.lacksRoom;
    if (!writer.lacksRoom) return;
    this.hasBusyWriter = true;
    words[Word.Ring] = Answer.None;
  }

  awaitRoom(): void {
    const writer = this.writers[this.words[Word.Ring]]!;
    for (let polls = 1; !writer.hasWaitedInVain && !writer.hasMoved(); polls++) {
      writer.hasWaitedInVain = !this.goesOn(polls);
    }
    if (writer.hasWaitedInVain) this.words[Word.Ring] = Answer.None;
  }

  /** There is no other way that a stream could lose to. */
  mayLose(): boolean {
    return false;
  }

  startPush(array: TypedArray, bytes: number): void {
    const flow = { ticket: this.words[Word.A], array, bytes, mayGiveUp: false, done: 0 };
    this.writers[this.words[Word.Ring]]!.flows.push(flow);
    this.hasBusyWriter = true;
  }

  startPull(array: TypedArray, bytes: number, mayGiveUp: boolean): void {
    const reader = this.readers[this.words[Word.Ring]]!;
    if (reader.flows.length === 0) reader.quietSince = 0;
    reader.flows.push({ ticket: this.words[Word.A], array, bytes, mayGiveUp, done: 0 });
  }

  stopPush(): number {
    const writer = this.writers[this.words[Word.Ring]]!;
    const isStopped = ({ ticket }: Flow): boolean => ticket === this.words[Word.A];
    const stopped = writer.flows.filter(isStopped);
    writer.flows = writer.flows.filter((flow) => !isStopped(flow));
    return stopped.reduce((left, { bytes, done }) => left + bytes - done, 0);
  }

  nextFragment(): void {
    const { words } = this;
    words[Word.Ring] = Answer.None;
    for (let pieces = 0, polls = 0; pieces < Tuning.MostPieces;) {
      const writing = this.hasBusyWriter ? this.serveWriters() : Outcome.Idle;
      if (writing !== Outcome.Idle) words[Word.Ring] = Answer.Moved;
      const reading = writing === Outcome.ForCaller ? writing : this.serveReaders();
      if (reading === Outcome.ForCaller) return;
      if (reading === Outcome.Worked || writing === Outcome.Worked) {
        words[Word.Ring] = Answer.Moved;
        polls = 0;
        pieces++;
      } else if (!this.goesOn(++polls)) {
        return;
      }
    }
  }

  releaseFragment(): void {
    this.readers[this.words[Word.Ring]]!.release();
  }

  takeFragment(target: TypedArray): void {
    const { words } = this;
    const reader = this.readers[words[Word.Ring]]!;
    words[Word.Bytes] = Miss.Other;
    for (let polls = 1; !reader.hasFragment(); polls++) {
      if (this.goesOn(polls)) continue;
      if (!this.readers.some((other) => other?.hasFragment())) words[Word.Bytes] = Miss.Quiet;
      return;
    }
    const { words: shared, cell } = reader;
    const bytes = shared[cell + Cell.Bytes];
    const isWanted =
      shared[cell + Cell.Kind] === words[Word.Kind] &&
      shared[cell + Cell.A] === words[Word.A] &&
      (shared[cell + Cell.B] === words[Word.B] || words[Word.B] === ANY_TAG);
    if (!isWanted || bytes > byteLengthOf(target)) return;
    reader.region.read(reader.placeOf(bytes), target, 0, bytes);
    words[Word.B] = shared[cell + Cell.B];
    words[Word.Bytes] = bytes;
    reader.pass(bytes);
    reader.release();
  }

  /** Bounds a loop after so many polls. The clock is first read once it has gone round for a while. */
  private goesOn(polls: number): boolean {
    const microseconds = this.words[Word.Microseconds];
    if (microseconds <= 0 || microseconds > Tuning.LongestSpinMicroseconds) return false;
    if (polls % Tuning.PollsBetweenClockReads !== 0) return true;
    const now = performance.now();
    if (polls === Tuning.PollsBetweenClockReads) this.spinBegan = now;
    return (now - this.spinBegan) * 1000 < microseconds;
  }

  private serveWriters(): Outcome {
    let outcome = Outcome.Idle;
    this.hasBusyWriter = false;
    for (const writer of this.writers) {
      if (writer === undefined) continue;
      // A stream gives way to a fragment that waits.
      if (writer.lacksRoom && writer.hasMoved()) {
        writer.lacksRoom = writer.hasWaitedInVain = false;
        outcome = Outcome.ForCaller;
      } else if (!writer.lacksRoom && writer.flows.length > 0 && this.pushPiece(writer)) {
        outcome = Math.max(outcome, Outcome.Worked);
      }
      this.hasBusyWriter ||= writer.lacksRoom || writer.flows.length > 0;
    }
    return outcome;
  }

  private pushPiece(writer: End): boolean {
    const flow = writer.flows[0];
    const { ticket, array, done } = flow;
    const isLost = !isIntact(flow);
    const bytes = Math.min(flow.bytes - done, Tuning.PieceBytes, writer.dataBytes >> 2);
    const isSent = isLost
      ? writer.send(PIECE, ticket, 1, 0, NO_BYTES, 0, 0)
      : writer.send(PIECE, ticket, 0, 0, array, done, bytes);
    if (isSent && (isLost || (flow.done += bytes) === flow.bytes)) writer.flows.shift();
    return isSent;
  }

  /** The readers take turns, so that none can starve another. */
  private serveReaders(): Outcome {
    const { readers } = this;
    let outcome = Outcome.Idle;
    for (let left = readers.length; left > 0 && outcome !== Outcome.ForCaller; left--) {
      const id = this.nextReader;
      const reader = readers[id];
      this.nextReader = id + 1 < readers.length ? id + 1 : 0;
      if (reader?.hasFragment()) outcome = this.takeNext(reader, id);
      else if (reader?.flows[0]?.mayGiveUp && this.hasLostPatience(reader))
        outcome = this.showEnding(reader, id);
    }
    return outcome;
  }

  private takeNext(reader: End, id: number): Outcome {
    const { words } = this;
    const { words: shared, cell } = reader;
    const bytes = shared[cell + Cell.Bytes];
    const at = reader.placeOf(bytes);
    reader.pass(bytes);
    if (shared[cell + Cell.Kind] === PIECE) {
      const hasEnded = this.pullPiece(reader, cell, at, bytes);
      reader.release();
      return hasEnded ? this.showEnding(reader, id) : Outcome.Worked;
    }
    words[Word.Ring] = id;
    words[Word.Kind] = shared[cell + Cell.Kind];
    words[Word.A] = shared[cell + Cell.A];
    words[Word.B] = shared[cell + Cell.B];
    words[Word.C] = shared[cell + Cell.C];
    words[Word.Bytes] = bytes;
    words[Word.At] = at;
    return Outcome.ForCaller;
  }

  /** Returns whether the oldest stream has ended. */
  private pullPiece(reader: End, cell: number, at: number, bytes: number): boolean {
    const flow = reader.flows.at(0);
    reader.quietSince = 0;
    // The rest of a stream that has ended early.
    if (flow?.ticket !== reader.words[cell + Cell.A]) return false;
    const isBrokenOff = reader.words[cell + Cell.B] !== 0;
    if (isBrokenOff || !isIntact(flow) || bytes > flow.bytes - flow.done) return true;
    reader.region.read(at, flow.array, flow.done, bytes);
    return (flow.done += bytes) === flow.bytes;
  }

  private hasLostPatience(reader: End): boolean {
    const now = performance.now();
    reader.quietSince ||= now;
    const isLastLook = this.words[Word.IsLastLook] !== 0;
    return isLastLook || now - reader.quietSince > Tuning.PatienceMilliseconds;
  }

  private showEnding(reader: End, id: number): Outcome {
    const { words } = this;
    const { done } = reader.flows.shift()!;
    words[Word.Ring] = id;
    words[Word.Kind] = Stream.Ended;
    words[Word.B] = done / Stream.HighWord;
    words[Word.C] = done % Stream.HighWord;
    return Outcome.ForCaller;
  }
}
