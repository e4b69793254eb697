import { MpiError } from '../../../framework/base/errors.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { Listing, PostedReceive } from '../../../framework/btl/placement.js';
import { bytesToFill } from '../../../framework/memory/recycled.js';
import type { Region } from '../../../framework/memory/region.js';
import type { Strided } from '../../../framework/memory/strided.js';
import { lengthsDiffer } from '../../../framework/pml/wording.js';
import type { Needs } from '../../../framework/progress/needs.js';
import { Pending, type WaitDescription } from '../../../framework/progress/pending.js';
import { isCollective } from '../../../framework/progress/wait-report.js';
import type { EngineBase } from './engine-base.js';
import { bufferLost } from './in-flight.js';
import type { Link } from './keyed-queues.js';
import type { Entry } from './match-queue.js';
import type { Peer } from './peer.js';

/** Where a receive waits for its message. */
export interface Matching extends EngineBase {
  post(receive: Receive): void;
  withdraw(receive: Receive): boolean;
  cancel(receive: Receive): boolean;
}

/** Where a receive may get its message from. */
export interface Senders {
  /** By rank in the communicator. */
  readonly peers: readonly Peer[];
  /** Why nothing more can come from `source`, if that is so. */
  obstacle(source: number, tag: number, blocked: boolean): MpiError | undefined;
  describe(source: number, tag: number): WaitDescription;
  needs(source: number): Needs;
}

/** A receive. `source` and `tag` are its pattern until it matches, and the message's afterwards. */
export class Receive extends Pending implements Entry<Receive>, PostedReceive {
  source = 0;
  tag = 0;
  /** The bytes that go into the buffer. */
  bytes = 0;
  buffer: TypedArray | undefined = undefined;
  /** @internal If it is set, `buffer` is empty, so that nothing can fill it as a range. */
  declare readonly view?: Strided;
  isPosted = false;
  capacity = 0;
  /** Set while senders can see the receive. */
  listing: Listing | undefined = undefined;

  older: Receive | undefined = undefined;
  newer: Receive | undefined = undefined;
  links: Link<Receive>[] | undefined = undefined;
  age = 0;

  constructor(
    protected readonly engine: Matching,
    readonly senders: Senders,
    readonly context: number,
    readonly blocking: boolean,
  ) {
    super();
  }

  /** A blocking receive is started again for each call, so that it allocates nothing. */
  start(buffer: TypedArray | undefined, source: number, tag: number, capacity?: number): this {
    this.buffer = buffer;
    this.capacity = capacity ?? (buffer === undefined ? 0 : byteLengthOf(buffer));
    this.source = source;
    this.tag = tag;
    this.done = false;
    this.error = undefined;
    if (!this.blocking) this.engine.progress.background.hold();
    this.engine.post(this);
    return this;
  }

  /** Takes on a message's envelope, and works out how many of its bytes fit. */
  match(source: number, tag: number, bytes: number): void {
    this.source = source;
    this.tag = tag;
    this.bytes = bytes;
    if (this.buffer === undefined) return this.allocate();
    if (bytes > this.capacity) this.truncate();
    if (!this.blocking && !this.checkIntact()) this.bytes = 0;
  }

  /** Copies a whole message out of library memory and ends. */
  deliver(source: number, tag: number, region: Region, at: number, bytes: number): void {
    this.match(source, tag, bytes);
    this.fill(0, region, at, this.bytes);
    this.end();
  }

  /** Copies the part of the message that begins at `offset`. */
  fill(offset: number, region: Region, at: number, bytes: number): void {
    region.read(at, this.buffer!, offset, bytes);
  }

  onPlaced(source: number, tag: number, bytes: number): void {
    this.listing = undefined;
    if (this.isPosted) this.engine.withdraw(this);
    this.match(source, tag, bytes);
    this.end();
  }

  get isIntact(): boolean {
    return byteLengthOf(this.buffer!) >= this.bytes;
  }

  /** Fails the receive if the program has detached or shrunk its buffer. */
  checkIntact(): boolean {
    if (this.isIntact) return true;
    this.error ??= bufferLost('receive');
    return false;
  }

  end(): void {
    if (!this.blocking) this.engine.progress.background.release();
    this.finish();
  }

  override cancel(): boolean {
    if (!this.isPosted || !this.engine.cancel(this)) return false;
    this.cancelled = !this.blocking;
    this.end();
    return true;
  }

  obstacle(blocked: boolean): MpiError | undefined {
    return this.isPosted ? this.senders.obstacle(this.source, this.tag, blocked) : undefined;
  }

  override describe(): WaitDescription {
    const what = this.blocking ? undefined : 'irecv';
    return { ...this.senders.describe(this.source, this.tag), what };
  }

  needs(): Needs {
    return this.senders.needs(this.source);
  }

  private allocate(): void {
    try {
      this.buffer = bytesToFill(this.bytes);
    } catch (cause) {
      const problem = `cannot allocate ${this.bytes} bytes for a message from rank ${this.source}`;
      this.error = new MpiError('ERR_NO_MEM', { problem, cause });
      this.buffer = new Uint8Array((this.bytes = 0));
    }
  }

  private truncate(): void {
    const { source, tag, bytes, capacity } = this;
    const details = isCollective(this.context)
      ? lengthsDiffer(source, bytes, capacity)
      : {
          problem: `the message from rank ${source} with tag ${tag} has ${bytes} bytes, but the receive buffer holds ${capacity}`,
          remedy: 'The rest is discarded. Give a longer buffer; probe() tells the size.',
        };
    this.error = new MpiError('ERR_TRUNCATE', details);
    this.bytes = this.capacity;
  }
}
