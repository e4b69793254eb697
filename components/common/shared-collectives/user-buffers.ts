import type { Counter } from '../../../framework/base/counters.js';
import { MpiError } from '../../../framework/base/errors.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import type { Memory } from '../../../framework/memory/copy.js';
import type { Export } from '../../../framework/memory/export.js';
import type { NodeMemory } from '../../../framework/memory/node-memory.js';
import type { PeerMemory } from '../../../framework/memory/peer-memory.js';
import { hold, type Pin } from '../../../framework/memory/pin.js';
import { FIRST_GENERATION, type Flags, hasReached, nextGeneration } from './flags.js';
import { type Areas, Layout } from './layout.js';
import { SharedSegment } from './segment.js';

/** A rank's array, which begins at byte `offset` of `memory`. */
export interface RankArray {
  readonly memory: Memory;
  readonly offset: number;
}

export interface UserBufferOptions {
  readonly peers: PeerMemory;
  /** Counts what is copied for arrays that peers cannot map. Without it they stay out of reach. */
  readonly bytesStaged?: Counter;
  /** Stages even arrays that could be mapped, and counts no use of them. It needs `bytesStaged`. */
  readonly stagesAll?: boolean;
  /** Holds whatever else the component wants in the segment. */
  readonly layout?: Layout;
}

/** A rank's notice is one cache line: a generation flag, the call's size, and two descriptors. */
const enum Notice {
  Size = 4,
  IsReachable = 8,
  Send = 16,
  Recv = 40,
}

/** The doubles of a descriptor. */
const enum Field {
  Generation,
  Address,
  Bytes,
}

/** Whose call has begun and not closed. */
let unclosed: UserBuffers | undefined;
/** The arrays of calls that threw. Other ranks may still be at work on them, so they must live. */
const abandoned = new Map<TypedArray, Pin | undefined>();

function keepForEver(array: TypedArray | undefined): void {
  if (array !== undefined && !abandoned.has(array)) abandoned.set(array, hold(array, 'write'));
}

/**
 * Lets the ranks of one collective call work on each other's own arrays. A call goes `expose`,
 * `publish`, `meet`, work, `part`, `collect`, `close`; no rank may close while another works on it.
 */
export class UserBuffers {
  readonly flags: Flags;
  private readonly doubles: Float64Array;
  private readonly notices: Areas;
  private readonly departures: Areas;
  private readonly memory: NodeMemory;
  private generation = FIRST_GENERATION;
  private partings = FIRST_GENERATION;
  private callBytes = 0;
  private send: TypedArray | undefined = undefined;
  private recv: TypedArray | undefined = undefined;
  private sendExport: Export | undefined = undefined;
  private recvExport: Export | undefined = undefined;
  private isReachable = true;

  constructor(
    readonly comm: CollComm,
    private readonly options: UserBufferOptions,
  ) {
    const layout = options.layout ?? new Layout(comm.size);
    // Two lines each, because CPUs fetch them in pairs.
    this.notices = layout.flags({ count: 2 });
    this.departures = layout.flags({ count: 2 });
    const segment = SharedSegment.create(comm, layout);
    this.flags = segment.flags;
    this.doubles = segment.region.doubles;
    this.memory = comm.services.memory;
  }

  /** Begins a call with the arrays that peers will read and write. They may be one, or absent. */
  expose(send: TypedArray | undefined, recv: TypedArray | undefined): void {
    if (unclosed !== undefined) [unclosed.send, unclosed.recv].forEach(keepForEver);
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    unclosed = this;
    this.generation = nextGeneration(this.generation);
    this.isReachable = true;
    this.send = send;
    this.recv = recv;
    this.sendExport = this.exportOf(send, 0);
    this.recvExport = recv === send ? this.sendExport : this.exportOf(recv, 1);
  }

  /** Readies the send array for reading, except bytes `from` to `to`, which no peer reads. */
  publish(from: number = 0, to: number = 0): void {
    this.sendExport?.publish(0, from);
    this.sendExport?.publish(to, byteLengthOf(this.send!));
  }

  /** Readies only bytes `from` to `to` of the send array, for one that is filled piece by piece. */
  publishPiece(from: number, to: number): void {
    this.sendExport?.publish(from, to);
  }

  /** Brings in what peers wrote to the receive array: all except bytes `from` to `to`. */
  collect(from: number = 0, to: number = 0): void {
    this.recvExport?.collect(0, from);
    this.recvExport?.collect(to, byteLengthOf(this.recv!));
  }

  /** Tells the others where this rank's arrays are. `bytes` must be the same on all. */
  post(bytes: number): void {
    const { flags, comm } = this;
    const notice = this.notices.at(comm.rank);
    this.callBytes = bytes;
    this.describe(notice + Notice.Send, this.sendExport, this.send);
    this.describe(notice + Notice.Recv, this.recvExport, this.recv);
    flags.storeSize(notice + Notice.Size, bytes);
    flags.store(notice + Notice.IsReachable, this.isReachable ? 1 : 0);
    flags.signalAll(notice, this.generation, comm.others);
  }

  /** Waits for a rank's `post`, and returns whether its arrays can be reached. */
  awaitPost(rank: number): boolean {
    const { flags } = this;
    const notice = this.notices.at(rank);
    flags.waitFor(notice, this.generation, rank);
    flags.checkSize(notice + Notice.Size, this.callBytes, rank);
    return flags.load(notice + Notice.IsReachable) === 1;
  }

  /** Posts and waits for all. Every rank gets the same answer: whether all arrays can be reached. */
  meet(bytes: number): boolean {
    const { others } = this.comm;
    this.post(bytes);
    let isReachable = this.isReachable;
    for (let i = 0; i < others.length; i++) if (!this.awaitPost(others[i])) isReachable = false;
    return isReachable;
  }

  /** A rank that has not posted in this call, or -1. */
  readonly latecomer = (): number =>
    this.comm.others.find(
      (rank) => !hasReached(this.flags.load(this.notices.at(rank)), this.generation),
    ) ?? -1;

  /** The send array of a rank whose post has come, which must hold `bytes`. */
  sendOf(rank: number, bytes: number): RankArray {
    if (rank === this.comm.rank) return { memory: this.send!, offset: 0 };
    return this.view(rank, Notice.Send, bytes);
  }

  recvOf(rank: number, bytes: number): RankArray {
    if (rank === this.comm.rank) return { memory: this.recv!, offset: 0 };
    return this.view(rank, Notice.Recv, bytes);
  }

  /** A barrier, after which no rank works on another's arrays. */
  part(): void {
    const { flags, departures } = this;
    const { rank, others } = this.comm;
    const parting = (this.partings = nextGeneration(this.partings));
    flags.signalAll(departures.at(rank), parting, others);
    for (let i = 0; i < others.length; i++) {
      flags.waitFor(departures.at(others[i]), parting, others[i]);
    }
  }

  close(): void {
    unclosed = undefined;
    this.sendExport?.close();
    if (this.recvExport !== this.sendExport) this.recvExport?.close();
    this.send = this.recv = this.sendExport = this.recvExport = undefined;
    this.options.peers.release();
    if (this.options.bytesStaged !== undefined) this.memory.trimStandIns();
  }

  private exportOf(array: TypedArray | undefined, slot: 0 | 1): Export | undefined {
    const bytes = array === undefined ? 0 : byteLengthOf(array);
    if (array === undefined || bytes === 0 || this.comm.size === 1) return undefined;
    const { memory } = this;
    const { bytesStaged, stagesAll } = this.options;
    if (stagesAll) return memory.exportByCopy(array, bytes, slot, bytesStaged!);
    const exported =
      memory.exportMapped(array, bytes) ??
      memory.lend(array) ??
      (bytesStaged && memory.exportByCopy(array, bytes, slot, bytesStaged));
    if (exported === undefined) this.isReachable = false;
    return exported;
  }

  private describe(at: number, exported: Export | undefined, array: TypedArray | undefined): void {
    const { doubles } = this;
    doubles[(at >> 3) + Field.Bytes] = exported === undefined ? 0 : byteLengthOf(array!);
    if (exported === undefined) return;
    doubles[(at >> 3) + Field.Generation] = exported.generation;
    doubles[(at >> 3) + Field.Address] = exported.address;
  }

  private view(rank: number, which: Notice, bytes: number): RankArray {
    const { doubles } = this;
    const at = (this.notices.at(rank) + which) >> 3;
    if (doubles[at + Field.Bytes] < bytes) {
      throw new MpiError('ERR_MISMATCH', {
        problem: `rank ${rank} is in another collective call than this rank, or has another root`,
      });
    }
    return this.options.peers.view(
      this.comm.members[rank],
      doubles[at + Field.Generation],
      doubles[at + Field.Address],
      doubles[at + Field.Bytes],
    );
  }
}
