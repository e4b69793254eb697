import type { Job } from '../boot/job.js';
import { ANYONE, deadlocked } from '../progress/needs.js';
import { formatWaits, listRanks, plainReport } from '../progress/wait-report.js';
import type { RemoteStands } from './remote-stands.js';
import { Stall, type StallBoard, Word } from './stall-board.js';
import { isSettled, needsAmong, type Stand, type Verdict } from './stand.js';

const enum Tuning {
  /** A look that was under way during the first reading proves nothing, so it takes two. */
  LooksToConfirm = 2,
  /** After this long, the suspects that have not looked are taken to be running. */
  LongestInquiryMilliseconds = 2000,
  /** For the ranks of other nodes to say whether they too are caught in a deadlock. */
  CanvassMilliseconds = 150,
  CanvassLastsMilliseconds = 5000,
  LongestPauseMilliseconds = 40,
  LongestTable = 10_000,
}

type Stands = ReadonlyMap<number, Stand>;

/** A first reading, in which some ranks seemed to wait for each other. */
interface Inquiry {
  readonly begun: number;
  readonly suspects: Stands;
  readonly ended: ReadonlySet<number>;
  /** Of the suspects on this node. */
  readonly looks: ReadonlyMap<number, number>;
}

function only(stands: Stands, isKept: (rank: number) => boolean): Stands {
  return new Map([...stands].filter(([rank]) => isKept(rank)));
}

/**
 * Proves that some ranks can never go on. It reads their stands twice. If they are the same both
 * times, and each rank has looked for work in between, then whatever they had sent each other before
 * the first reading has been seen, and nothing was sent since. No clock takes part in that, so a
 * rank that is stopped or starved only delays the verdict.
 */
export class Judge {
  private readonly ranks: readonly number[];
  private inquiry: Inquiry | undefined = undefined;
  private canvassed = -Infinity;

  constructor(
    private readonly job: Job,
    private readonly board: StallBoard,
    private readonly remote: RemoteStands | undefined,
  ) {
    this.ranks = [...Array(job.size).keys()];
  }

  /** Returns the milliseconds after which it wants to look again. */
  look(now: number): number {
    const canvassLeft = this.canvassed + Tuning.CanvassMilliseconds - now;
    if (canvassLeft > 0) return canvassLeft;
    if (this.inquiry !== undefined && !this.pursue(this.inquiry, now)) this.inquiry = undefined;
    if (this.canvassed === now) return Tuning.CanvassMilliseconds;
    this.inquiry ??= this.open(now);
    if (this.inquiry === undefined) return Infinity;
    return Math.min(1 + (now - this.inquiry.begun) / 4, Tuning.LongestPauseMilliseconds);
  }

  private standOf(rank: number): Stand | undefined {
    return this.job.isLocal(rank) ? this.board.standOf(rank) : this.remote!.standOf(rank);
  }

  /** A lost link proves nothing of a rank on another node: it may run, or its last message travel. */
  private hasEnded(rank: number): boolean {
    return this.job.isLocal(rank) && this.board.load(rank, Word.Stall) === Stall.Ended;
  }

  private deadlockAmong(stands: Stands, ended: ReadonlySet<number>): number[] {
    const running = this.ranks.filter((rank) => !stands.has(rank) && !ended.has(rank));
    const waiting = [...stands].map(([rank, stand]) => [rank, needsAmong(stand, stands)] as const);
    return deadlocked(new Map(waiting), running);
  }

  private open(now: number): Inquiry | undefined {
    const { job, board, remote } = this;
    const ended = new Set(this.ranks.filter((rank) => this.hasEnded(rank)));
    const stands = new Map<number, Stand>();
    for (const rank of this.ranks) {
      const stand = ended.has(rank) ? undefined : this.standOf(rank);
      if (stand !== undefined) stands.set(rank, stand);
    }
    const caught = new Set(this.deadlockAmong(stands, ended));
    if (remote !== undefined) this.followWaits(remote, stands, ended);
    if (caught.size === 0) return undefined;

    const looks = new Map<number, number>();
    for (const rank of caught) {
      if (job.isLocal(rank)) looks.set(rank, board.load(rank, Word.Looks));
      else remote!.askAgain(rank);
    }
    return { begun: now, suspects: only(stands, (rank) => caught.has(rank)), ended, looks };
  }

  /** Asks along the waits that lead to other nodes, as far as the first rank that may be running. */
  private followWaits(remote: RemoteStands, stands: Stands, ended: ReadonlySet<number>): void {
    const { job } = this;
    const reached = new Set(job.localRanks);
    for (const rank of reached) {
      if (!job.isLocal(rank)) remote.follow(rank);
      for (const list of stands.get(rank)?.needs ?? []) {
        const ranks = (list.includes(ANYONE) ? this.ranks : list).filter((one) => !ended.has(one));
        if (ranks.some((one) => job.isLocal(one) && !stands.has(one))) continue;
        for (const other of ranks) {
          reached.add(other);
          if (!stands.has(other)) break;
        }
      }
    }
  }

  /** Returns whether the inquiry goes on. */
  private pursue({ begun, suspects, ended, looks }: Inquiry, now: number): boolean {
    const { job, board, remote } = this;
    const hasLooked = (rank: number): boolean =>
      job.isLocal(rank)
        ? ((board.load(rank, Word.Looks) - looks.get(rank)!) | 0) >= Tuning.LooksToConfirm
        : remote!.hasAnswered(rank);
    // The order matters: a stand must be known to have lasted from before the looks until after.
    const looked = only(suspects, hasLooked);
    const unmoved = only(
      suspects,
      (rank) => this.standOf(rank)?.stall === suspects.get(rank)!.stall,
    );
    if (this.deadlockAmong(unmoved, ended).length === 0) return false;

    const late = [...unmoved.keys()].filter((rank) => !looked.has(rank));
    if (late.length > 0 && now - begun < Tuning.LongestInquiryMilliseconds) {
      for (const rank of late) if (job.isLocal(rank)) job.doorbellOf(rank).ring();
      return true;
    }
    for (const rank of late) remote?.forget(rank);
    const confirmed = only(unmoved, (rank) => looked.has(rank));
    const caught = this.deadlockAmong(confirmed, ended);
    if (caught.length === 0) return false;
    // Bytes are still on their way. Their arrival will change a stand.
    if (!isSettled(caught, confirmed)) return now - begun < Tuning.LongestInquiryMilliseconds;
    if (!this.canvass(now)) this.condemn(caught, confirmed, ended);
    return false;
  }

  /** Only now are all other nodes asked. Returns whether their answers are worth waiting for. */
  private canvass(now: number): boolean {
    const { job, remote } = this;
    if (remote === undefined || now - this.canvassed < Tuning.CanvassLastsMilliseconds)
      return false;
    this.canvassed = now;
    for (const rank of this.ranks) if (!job.isLocal(rank)) remote.follow(rank);
    return true;
  }

  private condemn(caught: readonly number[], stands: Stands, ended: ReadonlySet<number>): void {
    const { job, board } = this;
    // A rank that only serves its last sends waits on, because the others may recover.
    const inProgram = caught.filter((rank) => !stands.get(rank)!.isFinalizing);
    const told = inProgram.length > 0 ? inProgram : caught;
    const reports = this.ranks.map((rank) => {
      if (caught.includes(rank)) return stands.get(rank)!.report;
      return plainReport(ended.has(rank) ? 'finalized' : 'not part of it');
    });
    const verdict: Verdict = {
      summary:
        caught.length + ended.size === job.size
          ? 'every rank waits, and nothing is in flight'
          : `no rank that still runs can end the wait of ${listRanks(caught)}`,
      table: formatWaits(reports).slice(0, Tuning.LongestTable),
      reporter: told[0],
      spansNodes: !told.every((rank) => job.isLocal(rank)),
    };
    board.showVerdict(job.rank, verdict);
    for (const rank of told) {
      const { stall } = stands.get(rank)!;
      if (!job.isLocal(rank)) {
        this.remote!.condemn(rank, stall, verdict);
        this.remote!.forget(rank);
        continue;
      }
      board.store(rank, Word.Judge, job.rank);
      board.store(rank, Word.Condemned, stall);
    }
    // Only now, or the first to go on would find no others to wait for in its roll call.
    for (const rank of told) if (job.isLocal(rank)) job.doorbellOf(rank).ring();
  }
}
