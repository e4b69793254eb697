import {
  byteLengthOf,
  copyBytes,
  type Counter,
  isSameElement,
  NO_BYTES,
  type OscContext,
  type Poller,
  type Transfer,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { LockQueue } from './lock-queue.js';
import { ELEMENT_AT, Field, HEADER_BYTES, Kind, Tag, Verdict } from './protocol.js';

const ANY_RANK = -1;
const MOST_REQUESTS_PER_POLL = 64;

/**
 * Serves the requests for this rank's array. One arrives deep inside the PML, where no answer may
 * start, so it is served from the progress loop, which polls this only while there is one.
 */
export class Target implements Poller {
  private incoming!: Transfer;
  private isStopped = false;
  private readonly bytes: number;
  private readonly header = new Float64Array(Field.Count);
  private readonly operands: TypedArray;
  private readonly served: Counter;
  private readonly lock = new LockQueue((origin, holder) =>
    this.answer(
      origin,
      Float64Array.of(holder === undefined ? Verdict.Done : Verdict.HolderEnded, holder ?? 0),
    ),
  );

  constructor(private readonly context: OscContext) {
    this.bytes = byteLengthOf(context.array);
    this.operands = context.arrayOf(2);
    this.served = context.counters.own('requests_served');
    context.progress.background.hold();
    if (this.listen()) this.wake();
  }

  poll(): boolean {
    for (let turn = 0; turn < MOST_REQUESTS_PER_POLL; turn++) {
      const { source, buffer, error } = this.incoming;
      if (error === undefined) this.serve(source, buffer!);
      if (this.listen()) continue;
      this.context.progress.remove(this);
      break;
    }
    return true;
  }

  stop(): void {
    const { progress } = this.context;
    this.isStopped = true;
    this.incoming.cancel();
    progress.remove(this);
    progress.background.release();
  }

  /** Returns whether the next request is here already. */
  private listen(): boolean {
    const incoming = (this.incoming = this.context.channel.irecv(undefined, ANY_RANK, Tag.Request));
    if (!incoming.done) incoming.onDone = () => this.wake();
    return incoming.done;
  }

  private wake(): void {
    if (this.isStopped) return;
    this.context.progress.add(this);
    this.context.progress.background.schedule();
  }

  private serve(origin: number, request: TypedArray): void {
    const { header, context } = this;
    const { array } = context;
    copyBytes(header, 0, request, 0, HEADER_BYTES);
    const [kind, at, bytes, detail] = header as unknown as [Kind, number, number, number];
    const isIntact = byteLengthOf(array) >= this.bytes;
    const verdict = Float64Array.of(isIntact ? Verdict.Done : Verdict.ArrayLost, 0);
    this.served.add(1);
    switch (kind) {
      case Kind.Put:
        if (isIntact) copyBytes(array, at, request, HEADER_BYTES, bytes);
        return context.counters.bytesCopied.add(bytes);
      case Kind.Get:
        return this.answer(
          origin,
          isIntact ? new Uint8Array(array.buffer, array.byteOffset + at, bytes) : NO_BYTES,
        );
      case Kind.Accumulate:
        if (isIntact)
          context.operators[detail].combineRange(
            array,
            array,
            at,
            request,
            HEADER_BYTES,
            array,
            at,
            bytes,
          );
        return;
      case Kind.FetchAndOp:
      case Kind.CompareAndSwap:
        if (isIntact) this.update(kind, request, verdict);
        return this.answer(origin, verdict);
      case Kind.Flush:
        return this.answer(origin, verdict);
      case Kind.Lock:
        return this.lock.request(origin, detail === 1);
      case Kind.Unlock:
        this.lock.release(origin);
        return this.answer(origin, verdict);
      case Kind.Abandon:
        return this.lock.abandon(origin);
    }
  }

  /** Leaves the old element in the verdict. */
  private update(kind: Kind, request: TypedArray, verdict: Float64Array): void {
    const { header, operands } = this;
    const { array, operators, combine } = this.context;
    const unit = array.BYTES_PER_ELEMENT;
    const index = header[Field.At] / unit;
    copyBytes(verdict, ELEMENT_AT, array, header[Field.At], unit);
    copyBytes(operands, 0, request, HEADER_BYTES, 2 * unit);
    const [value, expected] = operands;
    if (kind === Kind.FetchAndOp)
      array[index] = combine(operators[header[Field.Detail]], array[index], value);
    else if (isSameElement(array[index], expected)) array[index] = value;
  }

  private answer(origin: number, message: TypedArray): void {
    this.context.channel.isend(message, origin, Tag.Answer, false);
  }
}
