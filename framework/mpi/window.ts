import { PROC_NULL } from '../base/constants.js';
import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { apartFrom, classOf, lengthOf, type TypedArray, typeNameOf } from '../base/views.js';
import { yieldCpu } from '../memory/ordering.js';
import { shareBytes } from '../memory/overlap.js';
import { bytesOf, type Elements, packed, spanOf, standInFor, Strided } from '../memory/strided.js';
import type { Element, OscModule } from '../osc/contract.js';
import { checkArray, checkOp } from './checks.js';
import { type Op, SUM } from './operators.js';
import { lostInFlight } from './port.js';
import type { Runtime } from './runtime.js';
import { type Data, toRead, toWrite } from './strided-view.js';
import { Lock, outOfTurn, WindowAccess } from './window-access.js';

const BUFFER = 'the buffer';
/** A loop that polls a window must still move this rank's messages. */
const CALLS_BETWEEN_POLLS = 64;

/**
 * An array on each rank that the others read and write without its help. A call on a rank needs a
 * `fence` before it, or that rank's lock, and has taken effect after the next `fence`, `flush` or `unlock`.
 */
export class Window<T extends TypedArray = TypedArray> {
  private readonly access: WindowAccess;
  private readonly typeName: string;
  private readonly holdsIntegers: boolean;
  /** Rounds or wraps a value as the window would. */
  private readonly cell: TypedArray;
  private readonly ending = { close: (): void => this.close() };
  /** Views that a `get` is to fill, once their elements have come. */
  private landings: { rank: number; view: Strided; standIn: TypedArray }[] = [];
  private untilPoll = CALLS_BETWEEN_POLLS;

  /** @internal */
  constructor(
    /** This rank's own part. */
    readonly array: T,
    private readonly rank: number,
    lengths: readonly number[],
    private readonly module: OscModule,
    private readonly runtime: Runtime,
    private readonly release: () => void,
  ) {
    this.access = new WindowAccess(array, rank, lengths);
    this.typeName = typeNameOf(array)!;
    this.holdsIntegers = !this.typeName.startsWith('Float');
    this.cell = new (classOf(array))(1);
    runtime.osc.windows.add(this.ending);
  }

  /** Copies `buffer` into a rank's array. It may be changed as soon as this returns. */
  put(buffer: Data<T>, rank: number, offset: number = 0): void {
    if (this.isPlain(buffer, rank, offset)) return this.module.put(buffer as T, rank, offset);
    const data = this.check(toRead(buffer, BUFFER), rank, offset);
    if (data === undefined || this.copiesDirectly(data, rank, offset, 'read')) return;
    this.module.put(packed(data), rank, offset);
  }

  /** Fills `buffer` from a rank's array, by the next `fence`, `flush` or `unlock`. */
  get(buffer: Data<T>, rank: number, offset: number = 0): void {
    if (this.isPlain(buffer, rank, offset)) return this.module.get(buffer as T, rank, offset);
    const data = this.check(toWrite(buffer, BUFFER), rank, offset);
    if (data === undefined || this.copiesDirectly(data, rank, offset, 'write')) return;
    if (!(data instanceof Strided)) return this.module.get(data, rank, offset);
    const standIn = standInFor(data);
    this.module.get(standIn, rank, offset);
    this.landings.push({ rank, view: data, standIn });
  }

  /** Combines `buffer` into a rank's array, atomically. The operator must be a built-in one. */
  accumulate(buffer: Data<T>, rank: number, offset: number = 0, op: Op = SUM): void {
    const data = this.isPlain(buffer, rank, offset)
      ? (buffer as T)
      : this.check(toRead(buffer, BUFFER), rank, offset);
    const operand = packed(data ?? this.cell.subarray(1));
    if (op !== SUM) checkBuiltIn(op, operand);
    if (data === undefined) return;
    this.module.accumulate(
      rank === this.rank ? apartFrom(operand, this.array) : operand,
      rank,
      offset,
      op,
    );
  }

  /** Combines `value` into one element, atomically, and returns what that was before. */
  fetchAndOp(value: T[number], rank: number, offset: number = 0, op: Op = SUM): T[number] {
    this.checkElementAt(rank, offset);
    if (op !== SUM) checkBuiltIn(op, this.cell);
    const old = this.module.fetchAndOp(this.elementOf(value, 'value'), rank, offset, op);
    this.takeTurn();
    return old;
  }

  /** Stores `value` if the element is `expected`, atomically, and returns what it was before. */
  compareAndSwap(
    expected: T[number],
    value: T[number],
    rank: number,
    offset: number = 0,
  ): T[number] {
    this.checkElementAt(rank, offset);
    const wanted = this.elementOf(expected, 'expected');
    if (this.holdsIntegers && wanted !== expected) throw this.noElement(expected, 'expected');
    const old = this.module.compareAndSwap(wanted, this.elementOf(value, 'value'), rank, offset);
    this.takeTurn();
    return old;
  }

  /** All ranks call it. Their earlier calls have then taken effect, and each may reach all arrays. */
  fence(): void {
    this.access.checkUnlocked();
    this.module.fence();
    this.access.isFenced = true;
    this.land();
  }

  /** Blocks until this rank alone has a rank's lock or, with `shared`, until none has it alone. */
  lock(rank: number, options?: { readonly shared?: boolean }): void {
    const { access } = this;
    const shared = options !== undefined && isShared(options);
    if (rank === PROC_NULL) return access.checkUsable();
    access.checkRank(rank);
    if (access.locks[rank] !== 0)
      throw outOfTurn(`this rank holds the lock of rank ${rank} already`);
    this.module.lock(rank, shared);
    access.locks[rank] = shared ? Lock.Shared : Lock.Exclusive;
  }

  unlock(rank: number): void {
    const { access } = this;
    if (rank === PROC_NULL) return access.checkUsable();
    access.checkRank(rank);
    const held: Lock = access.locks[rank];
    if (held === Lock.OfAll) throw outOfTurn('lockAll took this lock', 'Call unlockAll().');
    if (held === Lock.None) throw outOfTurn(`this rank does not hold the lock of rank ${rank}`);
    access.locks[rank] = Lock.None;
    this.module.unlock(rank, held === Lock.Shared);
    this.land(rank);
    this.takeTurn();
  }

  /** Takes every rank's lock, shared. The other ranks need not call it. */
  lockAll(): void {
    const { locks } = this.access;
    this.access.checkUnlocked();
    try {
      for (let rank = 0; rank < locks.length; rank++) {
        this.module.lock(rank, true);
        locks[rank] = Lock.OfAll;
      }
    } catch (error) {
      this.unlockEach();
      throw error;
    }
  }

  unlockAll(): void {
    this.access.checkUsable();
    const held: Lock = this.access.locks[0];
    if (held !== Lock.OfAll) throw outOfTurn('this rank has not called lockAll');
    const failure = this.unlockEach();
    if (failure !== undefined) throw failure;
    this.land();
    this.takeTurn();
  }

  /** Returns once this rank's calls on `rank`, or on all ranks, have taken effect. */
  flush(rank?: number): void {
    if (rank === undefined || rank === PROC_NULL) this.access.checkUsable();
    else this.access.checkOpenTo(rank);
    if (rank !== PROC_NULL) this.module.flush(rank);
    this.land(rank);
    this.takeTurn();
  }

  /** All ranks call it, once they hold no lock. Their calls have then taken effect, and `array` stays. */
  free(): void {
    this.access.checkUnlocked();
    this.module.free();
    this.access.end('this window has been freed');
    this.runtime.osc.windows.delete(this.ending);
    this.release();
    this.land();
  }

  private close(): void {
    this.access.end('this rank has finalized');
    this.module.close();
  }

  private land(from?: number): void {
    if (this.landings.length === 0) return;
    const due = this.landings.filter(({ rank }) => rank === (from ?? rank));
    this.landings = this.landings.filter(({ rank }) => rank !== (from ?? rank));
    for (const { view, standIn } of due) if (view.isIntact) view.write(0, standIn, 0, view.bytes);
    if (due.some(({ view }) => !view.isIntact)) throw lostInFlight();
  }

  /** Releases all the locks of `lockAll`, and returns the first failure. */
  private unlockEach(): Error | undefined {
    const { locks } = this.access;
    let failure: Error | undefined;
    for (let rank = 0; rank < locks.length && locks[rank] !== 0; rank++) {
      locks[rank] = Lock.None;
      try {
        this.module.unlock(rank, true);
      } catch (error) {
        failure ??= error as Error;
      }
    }
    return failure;
  }

  private isPlain(buffer: unknown, rank: number, offset: number): boolean {
    const length = typeNameOf(buffer) === this.typeName ? lengthOf(buffer as T) : 0;
    return length > 0 && this.access.allows(rank, offset, length);
  }

  /** Returns nothing if there is nothing to move. */
  private check(value: unknown, rank: number, offset: number): Elements | undefined {
    const data = value instanceof Strided ? value : checkArray(value, BUFFER);
    const type = typeNameOf(spanOf(data));
    if (type !== this.typeName) {
      const problem = `${BUFFER} is a ${type}, but the window is a ${this.typeName}`;
      throw new MpiError('ERR_BUFFER', { problem });
    }
    return this.access.check(rank, offset, bytesOf(data) / data.BYTES_PER_ELEMENT)
      ? data
      : undefined;
  }

  private copiesDirectly(
    data: Elements,
    rank: number,
    offset: number,
    way: 'read' | 'write',
  ): boolean {
    if (!(data instanceof Strided) || (rank === this.rank && shareBytes(data, this.array)))
      return false;
    const place = this.module.locate?.(rank, offset, data.bytes / data.BYTES_PER_ELEMENT);
    if (place === undefined) return false;
    data[way](0, place.memory, place.at, data.bytes);
    this.runtime.counters.bytesCopied.add(data.bytes);
    return true;
  }

  private checkElementAt(rank: number, offset: number): void {
    if (!this.access.check(rank, offset, 1)) this.access.checkRank(rank);
  }

  private elementOf(value: Element, role: string): Element {
    const { cell } = this;
    const isWhole = !this.holdsIntegers || typeof value === 'bigint' || Number.isInteger(value);
    if (typeof value !== typeof cell[0] || !isWhole) throw this.noElement(value, role);
    cell[0] = value;
    return cell[0];
  }

  private noElement(value: unknown, role: string): MpiError {
    const problem = `${role} is ${show(value)}, which is no element of a ${this.typeName}`;
    return new MpiError('ERR_ARG', { problem });
  }

  private takeTurn(): void {
    if (--this.untilPoll > 0) return;
    this.untilPoll = CALLS_BETWEEN_POLLS;
    this.runtime.progress.poll();
    if (this.runtime.job.oversubscribed) yieldCpu();
  }
}

function checkBuiltIn(op: Op, operand: TypedArray): void {
  checkOp(op, operand);
  if (op.isBuiltIn) return;
  const problem = `${op.name} is not a built-in operator, and the target could not run it`;
  throw new MpiError('ERR_OP', { problem, remedy: 'Lock the rank, get, combine and put.' });
}

function isShared(options: unknown): boolean {
  const { shared = false, ...others } = isRecord(options) ? options : { shared: null };
  if (typeof shared === 'boolean' && Object.keys(others).length === 0) return shared;
  throw new MpiError('ERR_ARG', {
    problem: `the options are ${show(options)}, not { shared: true } or the like`,
  });
}
