import type { Counter } from '../base/counters.js';
import { MpiError } from '../base/errors.js';
import { byteLengthOf } from '../base/views.js';
import { helperCpuMasks } from '../boot/helper-cpus.js';
import { type Pin, pin } from '../memory/pin.js';
import type { Copy } from '../memory/placed-copier.js';
import { type CopyThread, native } from '../native/binding.js';
import { COMPLETED, type Pending } from '../progress/pending.js';
import type { Poller } from '../progress/progress.js';
import type { Copier } from './copier.js';
import { Move } from './move.js';
import type { Peers } from './peers.js';

/** A smaller copy takes less time than waking the thread. */
const LEAST_BYTES = 16 * 1024;

interface Order {
  readonly copy: Copy;
  readonly held: Pin;
  readonly move: Move;
}

/** Stands in for an adapter: a thread that puts and gets while the rank computes. */
export class BackgroundCopier implements Poller {
  /** The first copy starts it. Null if the system has refused. */
  private thread: CopyThread | null | undefined = undefined;
  /** Oldest first, as the thread reports them. */
  private readonly orders: Order[] = [];
  private readonly bytesInBackground: Counter;
  private readonly helps: Counter;

  constructor(
    private readonly peers: Peers,
    private readonly copier: Copier,
  ) {
    const { counters } = peers.runtime;
    this.bytesInBackground = counters.counter('gravel_bytes_background');
    this.helps = counters.counter('gravel_helped');
  }

  /** What the thread cannot take is copied at once. */
  start(copy: Copy): Pending {
    const suitsThread = copy.bytes >= LEAST_BYTES && this.copier.hasCma;
    const move = suitsThread ? this.order(copy) : undefined;
    if (move === undefined) this.copier.copy(copy);
    return move ?? COMPLETED;
  }

  poll(): boolean {
    const errno = this.thread!.reap();
    if (errno === undefined) return this.help();
    const { progress } = this.peers.runtime;
    const { copy, held, move } = this.orders.shift()!;
    if (this.orders.length === 0) progress.remove(this);
    progress.background.release();
    held.release();
    this.peers.endVisit(copy.peer);
    move.end(this.conclude(copy, errno));
    return true;
  }

  hasWorkInFlight(): boolean {
    return true;
  }

  close(): void {
    this.peers.runtime.progress.wait({ isMet: () => this.orders.length === 0 });
    this.thread?.close();
  }

  private order(copy: Copy): Move | undefined {
    const { direction, peer, placement, at, local } = copy;
    const { peers } = this;
    const { job, progress } = peers.runtime;
    if (this.thread === undefined) this.thread = this.startThread();
    const held = this.thread && pin(local, direction === 'put' ? 'read' : 'write');
    if (!held) return undefined;
    const worldRank = peers.worldRanks[peer];
    const writes = Number(direction === 'put');
    const isPosted =
      peers.beginVisit(peer) &&
      this.thread!.post(job.pidOf(worldRank), placement.location + at, local, writes);
    if (!isPosted) {
      peers.endVisit(peer);
      return void held.release();
    }
    const move = new Move(worldRank);
    if (this.orders.push({ copy, held, move }) === 1) progress.add(this);
    progress.background.hold();
    return move;
  }

  private startThread(): CopyThread | null {
    const { job, progress } = this.peers.runtime;
    try {
      return native().createCopyThread(progress.doorbellSegment.fd, helperCpuMasks(job)[0]);
    } catch {
      return null;
    }
  }

  /** A rank that is blocked has a CPU to spare, which the thread may not have. */
  private help(): boolean {
    const hasHelped = this.peers.runtime.progress.awaited !== undefined && this.thread!.help();
    if (hasHelped) this.helps.add(1);
    return hasHelped;
  }

  private conclude(copy: Copy, errno: number): MpiError | undefined {
    if (byteLengthOf(copy.local) < copy.bytes) {
      const problem = `the array of a ${copy.direction} was transferred or detached while in flight`;
      return new MpiError('ERR_BUFFER', { problem });
    }
    if (errno === 0) {
      this.bytesInBackground.add(copy.bytes);
      this.peers.runtime.counters.bytesCopied.add(copy.bytes);
      return undefined;
    }
    // A mapping may serve where CMA has not. If not, this names the fault.
    try {
      this.copier.copy(copy);
      return undefined;
    } catch (error) {
      return error as MpiError;
    }
  }
}
