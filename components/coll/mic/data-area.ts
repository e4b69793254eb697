import { wholeOperands } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Counter,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';

/** Where the size of the message lies in a flag's line. */
const MESSAGE_SIZE = 4;

/**
 * The area that all broadcasts pass through, whole or in halves, with a flag for each rank and half.
 * Raising a flag and clearing it each add one. With a boolean, the next root could not tell a flag
 * that has been cleared from one that this root has yet to raise.
 */
export class DataArea {
  private readonly comm: CollComm;
  private readonly segment: SharedSegment;
  private readonly flags: Flags;
  private readonly start: number;
  private readonly halfBytes: number;
  private readonly lines: Areas;
  /** What the flags of each half hold once its last chunk has been read. */
  private readonly clear = Int32Array.of(FIRST_GENERATION, FIRST_GENERATION);
  private readonly chunks: Counter;

  constructor(
    { comm, counters }: CollContext,
    private readonly areaBytes: number,
  ) {
    const layout = new Layout(comm.size);
    this.start = layout.area(areaBytes);
    this.halfBytes = wholeOperands(areaBytes >> 1, CACHE_LINE_BYTES);
    this.lines = layout.flags({ count: 2 });
    this.comm = comm;
    this.segment = SharedSegment.create(comm, layout);
    this.flags = this.segment.flags;
    this.chunks = counters.own('chunks');
  }

  centralized(buffer: TypedArray, root: number): void {
    // The whole area goes by the first half's flags, and the second may still have readers.
    if (this.comm.rank === root) this.waitUntilClear(1);
    this.pass(buffer, root, 1, this.areaBytes);
  }

  doubleBuffered(buffer: TypedArray, root: number): void {
    this.pass(buffer, root, 2, this.halfBytes);
  }

  private pass(buffer: TypedArray, root: number, parts: number, chunkBytes: number): void {
    const bytes = byteLengthOf(buffer);
    const { comm, flags, lines, segment } = this;
    let part = 0;
    let done = 0;
    do {
      const at = this.start + part * chunkBytes;
      const length = Math.min(chunkBytes, bytes - done);
      const own = lines.at(comm.rank, part);
      const raised = nextGeneration(this.clear[part]);
      const cleared = nextGeneration(raised);
      if (comm.rank === root) {
        this.waitUntilClear(part);
        segment.write(at, buffer, done, length);
        flags.store(own, cleared);
        this.raise(part, raised, bytes);
      } else {
        flags.waitFor(own, raised, root);
        flags.checkSize(own + MESSAGE_SIZE, bytes, root);
        segment.read(at, buffer, done, length);
        // After this call any rank may be the root.
        if (done + parts * chunkBytes < bytes) flags.signal(own, cleared, root);
        else flags.signalAll(own, cleared, comm.others);
      }
      this.clear[part] = cleared;
      this.chunks.add(1);
      part = (part + 1) % parts;
      done += length;
    } while (done < bytes);
  }

  private waitUntilClear(part: number): void {
    const { others } = this.comm;
    for (let i = 0; i < others.length; i++) {
      this.flags.waitFor(this.lines.at(others[i], part), this.clear[part], others[i]);
    }
  }

  private raise(part: number, raised: number, bytes: number): void {
    const { others } = this.comm;
    for (let i = 0; i < others.length; i++) {
      const line = this.lines.at(others[i], part);
      this.flags.storeSize(line + MESSAGE_SIZE, bytes);
      this.flags.store(line, raised);
    }
    this.flags.wakeAll(others);
  }
}
