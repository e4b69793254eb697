import { MpiError, show } from '../base/errors.js';
import { byteLengthOf, elementBytesOf, type TypedArray } from '../base/views.js';
import { checkMessageBuffer, type MessageBuffer } from '../mpi/checks.js';

/** @internal What a `Gravel` does for the holder of a peer's buffer. */
export interface RemoteAccess {
  copy(local: TypedArray, at: number, role: string): void;
  finish(bytesMoved: number): void;
}

/** A buffer that a peer has announced. It is this rank's to use until `finish`. */
abstract class RemoteBuffer {
  private next = 0;
  private bytesMoved = 0;
  private isFinished = false;

  /** @internal */
  constructor(
    /** The rank that owns it. */
    readonly rank: number,
    readonly tag: number,
    /** Its announced size. */
    readonly bytes: number,
    /** @internal */ private readonly access: RemoteAccess,
  ) {}

  /** Writes the FIN, which completes the owner's request. It never overtakes the data. */
  finish(): void {
    this.checkUnfinished();
    this.access.finish(this.bytesMoved);
    this.isFinished = true;
  }

  /** @internal */
  protected move(verb: string, buffer: MessageBuffer, offset: number | undefined): void {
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
    this.access.copy(local, at, role);
    this.next = at + bytes;
    this.bytesMoved += bytes;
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
}

/** A producer's send buffer. */
export class ReadSource extends RemoteBuffer {
  /** Fills `into` from there: from `offset`, in elements of `into`, or else after the last get. */
  get(into: MessageBuffer, offset?: number): void {
    this.move('get', into, offset);
  }
}
