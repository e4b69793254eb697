import {
  byteLengthOf,
  copyBytes,
  MpiError,
  NO_BYTES,
  type OscContext,
  type Transfer,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { Field, HEADER_BYTES, Kind, Tag, Verdict } from './protocol.js';

/** An answer that is to come. Without a `verdict`, it is the elements of a get. */
interface Awaited {
  readonly transfer: Transfer;
  readonly bytes: number;
  readonly verdict?: Float64Array;
}

/** This rank's requests to one target, and their answers. */
export class Line {
  /** Whether a write has gone since the last request that is answered with a verdict. */
  hasUnconfirmed = false;
  private readonly awaited: Awaited[] = [];
  private unsentBytes = 0;
  private failure: MpiError | undefined = undefined;

  constructor(
    private readonly context: OscContext,
    private readonly rank: number,
    private readonly unsentLimit: number,
  ) {}

  write(kind: Kind, at: number, detail: number, data: TypedArray): void {
    if (this.unsentBytes > this.unsentLimit) {
      this.ask(Kind.Flush);
      this.settle();
    }
    this.tell(kind, at, byteLengthOf(data), detail, data);
    this.hasUnconfirmed = true;
  }

  read(at: number, data: TypedArray): void {
    const bytes = byteLengthOf(data);
    this.awaited.push({ transfer: this.context.channel.irecv(data, this.rank, Tag.Answer), bytes });
    this.tell(Kind.Get, at, bytes);
  }

  /** The result holds the answer after `settle`. */
  ask(kind: Kind, at = 0, detail = 0, operands?: TypedArray): Float64Array {
    const verdict = new Float64Array(2);
    const transfer = this.context.channel.irecv(verdict, this.rank, Tag.Answer);
    this.awaited.push({ transfer, bytes: verdict.byteLength, verdict });
    this.tell(kind, at, 0, detail, operands);
    this.hasUnconfirmed &&= kind === Kind.Lock;
    return verdict;
  }

  tell(kind: Kind, at = 0, bytes = 0, detail = 0, operands: TypedArray = NO_BYTES): void {
    const { channel, counters } = this.context;
    const operandBytes = byteLengthOf(operands);
    const request = new ArrayBuffer(HEADER_BYTES + operandBytes);
    new Float64Array(request, 0, Field.Count).set([kind, at, bytes, detail]);
    const message = new Uint8Array(request);
    copyBytes(message, HEADER_BYTES, operands, 0, operandBytes);
    counters.bytesCopied.add(operandBytes);
    const send = channel.isend(message, this.rank, Tag.Request, false);
    this.unsentBytes += message.length;
    send.whenDone(() => {
      this.unsentBytes -= message.length;
      this.failure ??= send.error;
    });
  }

  /** Waits for all answers, and throws the first failure. That of a lock may depend on any rank. */
  settle(isLock = false): void {
    for (const { transfer } of this.awaited) if (!transfer.done) this.await(transfer, isLock);
    const failures = this.awaited.splice(0).map((answer) => this.failureIn(answer));
    const failure = this.failure ?? failures.find((error) => error !== undefined);
    if (failure !== undefined) throw failure;
  }

  /** Waits for the last answer, but no longer than this. */
  isAnsweredWithin(milliseconds: number): boolean {
    const { transfer } = this.awaited.at(-1)!;
    const end = performance.now() + milliseconds;
    this.context.progress.wait({
      isMet: () => transfer.done || performance.now() > end,
      hasWorkInFlight: () => true,
    });
    return transfer.done;
  }

  close(): void {
    for (const { transfer } of this.awaited) transfer.cancel();
  }

  private await(transfer: Transfer, isLock: boolean): void {
    const { rank, context } = this;
    const { comm, channel, progress } = context;
    progress.wait({
      isMet: () => transfer.done,
      obstacle: (blocked) => {
        const obstacle = rank === comm.rank ? undefined : transfer.obstacle(blocked);
        return obstacle && (channel.obstacleAt(rank, 'freeing its window') ?? obstacle);
      },
      describe: () => ({
        what: `of rank ${rank}'s window`,
        peer: isLock ? undefined : comm.members[rank],
      }),
      hasWorkInFlight: () => transfer.hasWorkInFlight(),
    });
  }

  private failureIn({ transfer, bytes, verdict }: Awaited): MpiError | undefined {
    if (transfer.error !== undefined) return transfer.error;
    const outcome: Verdict =
      verdict?.[0] ?? (transfer.bytes === bytes ? Verdict.Done : Verdict.ArrayLost);
    if (outcome === Verdict.Done) return undefined;
    if (outcome === Verdict.ArrayLost) {
      const problem = `the window's array on rank ${this.rank} has been transferred, detached or shrunk`;
      return new MpiError('ERR_BUFFER', { problem });
    }
    const holder = this.context.comm.members[verdict![1]];
    const problem = `world rank ${holder} has ended without unlocking the window of rank ${this.rank}`;
    return new MpiError('ERR_PEER_EXITED', { problem });
  }
}
