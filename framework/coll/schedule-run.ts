import { type ErrorCode, MpiError, messageOf, show } from '../base/errors.js';
import { byteLengthOf, isDetached, NO_BYTES, type TypedArray } from '../base/views.js';
import type { Channel, Transfer } from '../pml/contract.js';
import { bufferLostInCollective, lengthsDiffer } from '../pml/wording.js';
import { anyOf, type Needs } from '../progress/needs.js';
import { needsOf, Pending, type WaitDescription } from '../progress/pending.js';
import type { LocalStep, Round, TransferStep } from './schedule.js';

/** What keeps one schedule's messages apart from all others. */
export interface Mailbox {
  readonly channel: Channel;
  readonly rank: number;
  readonly dataTag: number;
  readonly noticeTag: number;
}

/** Why a collective failed, as told to the ranks that depend on the one where it did. */
interface Notice {
  readonly code: ErrorCode;
  readonly problem: string;
}

const ONE_BYTE = new Uint8Array(1);

/**
 * A schedule in flight. One that fails still goes through its rounds, so that no peer waits for
 * ever. It touches the program's arrays no more, and in place of each message it sends a notice and
 * then a message of the wrong length, which makes the receiver look for the notice and fail too.
 */
export class ScheduleRun extends Pending {
  private nextRound = 0;
  /** The round's transfers, each with what to do when the round is over. */
  private transfers: { transfer: Transfer; inspect(): void }[] = [];
  private unfinished = 0;
  private notice: Notice | undefined = undefined;

  /** `onReady` is called, perhaps from deep inside the PML, when `advance` has more to do. */
  constructor(
    private rounds: readonly Round[],
    private readonly mailbox: Mailbox,
    private readonly onReady: (run: ScheduleRun) => void,
  ) {
    super();
  }

  /** Runs rounds until one has to wait. */
  advance(): void {
    while (this.unfinished === 0 && !this.done) {
      // Counts as a transfer, so that the round cannot end before all of it has started.
      this.unfinished++;
      if (this.transfers.length > 0) for (const { inspect } of this.transfers.splice(0)) inspect();
      else if (this.nextRound < this.rounds.length) this.start(this.rounds[this.nextRound++]);
      else this.end();
      this.abandonHopeless();
      this.unfinished--;
    }
  }

  /** Gives up the receives from ranks that have ended. */
  abandonHopeless(): void {
    for (const { transfer } of this.transfers) {
      const obstacle = transfer.done ? undefined : transfer.obstacle(false);
      if (obstacle !== undefined && transfer.cancel()) this.fail(obstacle);
    }
  }

  obstacle(blocked: boolean): MpiError | undefined {
    for (const { transfer } of this.transfers) {
      const obstacle = transfer.done ? undefined : transfer.obstacle(blocked);
      if (obstacle !== undefined) return obstacle;
    }
    return undefined;
  }

  needs(): Needs {
    return anyOf(
      this.transfers.flatMap(({ transfer }) => (transfer.done ? [] : [needsOf(transfer)])),
    );
  }

  override describe(): WaitDescription {
    const awaited = this.transfers.find(({ transfer }) => !transfer.done);
    return { ...awaited?.transfer.describe(), what: this.startedBy };
  }

  private end(): void {
    // The program may keep its request for long, and that must not keep the arrays.
    this.rounds = [];
    this.finish();
  }

  private start(round: Round): void {
    for (const step of round) {
      if (step.kind === 'local') this.perform(step);
      else if (step.kind === 'send') this.send(step);
      else this.receive(step);
    }
  }

  private perform({ arrays, bytes, perform }: LocalStep): void {
    if (!arrays.every((array) => this.mayUse(array, bytes))) return;
    try {
      perform();
    } catch (cause) {
      const problem = `the operator threw: ${cause instanceof Error ? cause.message : show(cause)}`;
      this.fail(new MpiError('ERR_OP', { problem, cause }));
    }
  }

  private send({ buffer, bytes, peer }: TransferStep): void {
    const { channel, dataTag, noticeTag } = this.mailbox;
    if (!this.mayUse(buffer, bytes)) {
      channel.isend(Buffer.from(JSON.stringify(this.notice)), peer, noticeTag, false);
      buffer = bytes === 0 ? ONE_BYTE : NO_BYTES;
    }
    const transfer = channel.isend(buffer, peer, dataTag, false);
    this.track(transfer, () => transfer.error && this.fail(transfer.error));
  }

  private receive({ buffer, bytes, peer }: TransferStep): void {
    const { channel, dataTag } = this.mailbox;
    const transfer = channel.irecv(this.mayUse(buffer, bytes) ? buffer : undefined, peer, dataTag);
    this.track(transfer, () => {
      if (transfer.cancelled || (transfer.error === undefined && transfer.bytes === bytes)) return;
      const symptom = lengthsDiffer(peer, transfer.bytes, bytes);
      this.findCause(peer, transfer.error ?? new MpiError('ERR_MISMATCH', symptom));
    });
  }

  /** A peer's notice comes before its message, so if none is here, `symptom` is all there is. */
  private findCause(peer: number, symptom: MpiError): void {
    const transfer = this.mailbox.channel.irecv(undefined, peer, this.mailbox.noticeTag);
    if (transfer.cancel()) return this.fail(symptom);
    this.track(transfer, () => {
      if (transfer.error !== undefined) return this.fail(transfer.error);
      const notice = JSON.parse(new TextDecoder().decode(transfer.buffer)) as Notice;
      this.notice ??= notice;
      this.fail(new MpiError(notice.code, { problem: notice.problem }));
    });
  }

  private track(transfer: Transfer, inspect: () => void): void {
    this.transfers.push({ transfer, inspect });
    if (transfer.done) return;
    this.unfinished++;
    transfer.onDone = () => {
      if (--this.unfinished === 0) this.onReady(this);
    };
  }

  private mayUse(array: TypedArray, bytes: number): boolean {
    const isLost = byteLengthOf(array) !== bytes || (bytes === 0 && isDetached(array));
    if (isLost && this.error === undefined) {
      this.fail(new MpiError('ERR_BUFFER', bufferLostInCollective()));
    }
    return this.error === undefined;
  }

  private fail(error: MpiError): void {
    this.error ??= error;
    const reason = messageOf(error).replace(/\.$/, '');
    const problem = `the collective failed on rank ${this.mailbox.rank}: ${reason}`;
    this.notice ??= { code: error.code, problem };
  }
}
