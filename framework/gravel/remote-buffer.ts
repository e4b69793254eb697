import { MpiError, show } from '../base/errors.js';
import { byteLengthOf, elementBytesOf, type TypedArray } from '../base/views.js';
import { checkMessageBuffer, type MessageBuffer } from '../mpi/checks.js';
import type { Request } from '../mpi/request.js';

/** @internal What a `Gravel` does for the holder of a peer's buffer. */
export interface RemoteAccess {
  copy(local: TypedArray, at: number, role: string): void;
  start(local: TypedArray, at: number, role: string): Request<void>;
  finish(bytesMoved: number): void;
}

interface Piece {
  readonly local: TypedArray;
  readonly at: number;
  readonly bytes: number;
  readonly role: string;
}

/** A buffer that a peer has announced. It is this rank's to use until `finish`. */
abstract class RemoteBuffer {
  private next = 0;
  private bytesMoved = 0;
  private isFinished = false;
  /** Those that are in flight or have failed. */
  private readonly started = new Set<Request<void>>();

  /** @internal */
  constructor(
    /** The rank that owns it. */
    readonly rank: number,
    readonly tag: number,
    /** Its announced size. */
    readonly bytes: number,
    /** @internal */ private readonly access: RemoteAccess,
  ) {}

  /** Waits for every `iput` or `iget`, and then writes the FIN, which completes the owner's request. */
  finish(): void {
    this.checkUnfinished();
    for (const request of this.started) {
      this.started.delete(request);
      request.wait();
    }
    this.access.finish(this.bytesMoved);
    this.isFinished = true;
  }

  /** @internal */
  protected move(verb: string, buffer: MessageBuffer, offset: number | undefined): void {
    const { local, at, bytes, role } = this.locate(verb, buffer, offset);
    this.access.copy(local, at, role);
    this.next = at + bytes;
    this.bytesMoved += bytes;
  }

  /** @internal */
  protected start(verb: string, buffer: MessageBuffer, offset: number | undefined): Request<void> {
    const { local, at, bytes, role } = this.locate(verb, buffer, offset);
    const request = this.access.start(local, at, role);
    const move = request.posted();
    this.next = at + bytes;
    this.started.add(request);
    move.whenDone(() => {
      if (move.error !== undefined) return;
      this.started.delete(request);
      this.bytesMoved += bytes;
    });
    return request;
  }

  private locate(verb: string, buffer: MessageBuffer, offset: number | undefined): Piece {
    this.checkUnfinished();
    const role = `the array of this ${verb}`;
    const local = checkMessageBuffer(buffer, role);
    if (offset !== undefined && !(Number.isSafeInteger(offset) && offset >= 0)) {
      throw new MpiError('ERR_COUNT', { problem: `offset is ${show(offset)}, not a whole number` });
    }
    const at = offset === undefined ? this.next : offset * elementBytesOf(local);
    const bytes = byteLengthOf(local);
    if (at + bytes > this.bytes) {
      throw new MpiError('ERR_TRUNCATE', {
        problem: `a ${verb} of ${bytes} bytes at byte ${at} passes the ${this.bytes} that rank ${this.rank} announced`,
        remedy: 'Nothing was copied.',
      });
    }
    return { local, at, bytes, role };
  }

  private checkUnfinished(): void {
    if (!this.isFinished) return;
    const problem = `this rank has finished with rank ${this.rank}'s buffer`;
    throw new MpiError('ERR_BUFFER', { problem, remedy: 'Each transfer needs an announcement.' });
  }
}

/** A consumer's receive buffer. */
export class WriteTarget extends RemoteBuffer {
  /** Writes all of `data` there: at `offset`, in elements of `data`, or else after the last put. */
  put(data: MessageBuffer, offset?: number): void {
    this.move('put', data, offset);
  }

  /** Starts a `put`, which goes on while this rank computes. Leave `data` alone until it is complete. */
  iput(data: MessageBuffer, offset?: number): Request<void> {
    return this.start('put', data, offset);
  }
}

/** A producer's send buffer. */
export class ReadSource extends RemoteBuffer {
  /** Fills `into` from there: from `offset`, in elements of `into`, or else after the last get. */
  get(into: MessageBuffer, offset?: number): void {
    this.move('get', into, offset);
  }

  /** Starts a `get`, which goes on while this rank computes. Leave `into` alone until it is complete. */
  iget(into: MessageBuffer, offset?: number): Request<void> {
    return this.start('get', into, offset);
  }
}
