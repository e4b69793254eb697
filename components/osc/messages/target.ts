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

const MOST_REQUESTS_PER_POLL = 64;

/**
 * Serves the requests for this rank's array. One arrives deep inside the PML, where no answer may
 * start, so it is served from the progress loop, which polls this only while there is one.
 */
export class Target implements Poller {
  /** One for each origin, so that a large request that stalls holds up no other origin. */
  private readonly incoming: Transfer[] = [];
  /** The origins whose next request is here. */
  private readonly ready: number[] = [];
  private isStopped = false;
  private isPolled = false;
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
    for (const origin of context.comm.members.keys()) this.listen(origin);
  }

  poll(): boolean {
    const { ready } = this;
    for (let turn = 0; turn < MOST_REQUESTS_PER_POLL && ready.length > 0; turn++) {
      const origin = ready.shift()!;
      const { buffer, error } = this.incoming[origin];
      if (error === undefined) this.serve(origin, buffer!);
      this.listen(origin);
    }
    this.isPolled = ready.length > 0;
    if (!this.isPolled) this.context.progress.remove(this);
    return true;
  }

  stop(): void {
    const { progress } = this.context;
    this.isStopped = true;
    for (const receive of this.incoming) receive.cancel();
    progress.remove(this);
    progress.background.release();
  }

  private listen(origin: number): void {
    const { channel, progress } = this.context;
    this.incoming[origin] = channel.irecv(undefined, origin, Tag.Request);
    this.incoming[origin].whenDone(() => {
      if (this.isStopped) return;
      this.ready.push(origin);
      if (!this.isPolled) progress.add(this);
      this.isPolled = true;
      progress.background.schedule();
    });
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
      case Kind.Insist:
        return this.lock.insist(origin);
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
