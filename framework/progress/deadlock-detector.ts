import { performance } from 'node:perf_hooks';
import type { Doorbell } from './doorbell.js';
import { Stall, type StallBoard, Word } from './stall-board.js';
import { formatWaits, type WaitReport } from './wait-report.js';

const enum Tuning {
  /** A look that was under way during the first reading proves nothing, so it takes two. */
  LooksToConfirm = 2,
  LongestRollCallMilliseconds = 2000,
  RollCallStepMilliseconds = 5,
}

interface Reading {
  readonly stalls: readonly number[];
  readonly looks: readonly number[];
}

/**
 * Proves that no rank can go on. A rank that is stuck shows a stall number, which it withdraws
 * whenever it does anything. The lowest rank reads the board twice. If all show the same stalls
 * both times, and each has looked for work in between, then whatever had been sent before the first
 * reading has been seen, and nothing was sent since. No clock takes part in that, so a rank that is
 * stopped or starved only delays the verdict.
 */
export class DeadlockDetector {
  /** Whether every rank seemed stuck at the last look, so that the next should come soon. */
  isSuspicious = false;
  private stall: number = Stall.None;
  private lastStall = 0;
  private first: Reading | undefined = undefined;

  constructor(
    private readonly board: StallBoard,
    private readonly rank: number,
    private readonly doorbell: Doorbell,
  ) {}

  /** This rank has done something, or still may. */
  withdraw(): void {
    this.isSuspicious = false;
    this.first = undefined;
    this.stall = Stall.None;
    this.board.store(this.rank, Word.Stall, Stall.None);
  }

  end(): void {
    this.board.store(this.rank, Word.Stall, Stall.Ended);
  }

  /** This rank has looked for work in vain. Returns the table of all ranks if it must give up. */
  onStuck(report: WaitReport, isFinalizing: boolean): string | undefined {
    const { board, rank } = this;
    if (this.stall === Stall.None) {
      this.stall = this.lastStall = (this.lastStall % 0x7fffffff) + 1;
      board.writeReport(rank, report);
      board.store(rank, Word.IsFinalizing, Number(isFinalizing));
      board.store(rank, Word.Stall, this.stall);
    }
    board.store(rank, Word.Looks, board.load(rank, Word.Looks) + 1);
    this.isSuspicious = board.ranks.every((other) => board.load(other, Word.Stall) !== Stall.None);
    if (this.isSuspicious && this.isJudge()) this.judge();
    return board.load(rank, Word.Verdict) === this.stall ? this.accept(isFinalizing) : undefined;
  }

  private isJudge(): boolean {
    const { board } = this;
    return board.ranks.find((rank) => board.load(rank, Word.Stall) !== Stall.Ended) === this.rank;
  }

  private judge(): void {
    const { board, first } = this;
    // The order matters: a stall must be known to have lasted from before the looks until after.
    const looks = board.column(Word.Looks);
    const stalls = board.column(Word.Stall);
    if (stalls.includes(Stall.None)) return;
    if (first === undefined || stalls.some((stall, rank) => stall !== first.stalls[rank])) {
      this.first = { stalls, looks: board.column(Word.Looks) };
      return;
    }
    const stuck = board.ranks.filter((rank) => stalls[rank] !== Stall.Ended);
    if (stuck.every((rank) => ((looks[rank] - first.looks[rank]) | 0) >= Tuning.LooksToConfirm)) {
      for (const rank of stuck) board.store(rank, Word.Verdict, stalls[rank]);
    }
  }

  private accept(isFinalizing: boolean): string | undefined {
    const { board } = this;
    const table = formatWaits(board.ranks.map((rank) => board.readReport(rank)));
    const someProgramIsStuck = board.ranks.some(
      (rank) => board.load(rank, Word.Stall) > 0 && board.load(rank, Word.IsFinalizing) === 0,
    );
    board.store(this.rank, Word.Verdict, Stall.None);
    this.awaitRollCall();
    this.withdraw();
    // A rank that only serves its last sends waits on, because the others may recover.
    return isFinalizing && someProgramIsStuck ? undefined : table;
  }

  /** If one rank went on at once, the others might report its exit in place of the deadlock. */
  private awaitRollCall(): void {
    const { board, doorbell } = this;
    const isUnaware = (rank: number): boolean => {
      const verdict = board.load(rank, Word.Verdict);
      return verdict !== Stall.None && verdict === board.load(rank, Word.Stall);
    };
    const deadline = performance.now() + Tuning.LongestRollCallMilliseconds;
    while (board.ranks.some(isUnaware) && performance.now() < deadline) {
      doorbell.announceSleep();
      doorbell.sleep(Tuning.RollCallStepMilliseconds);
    }
    // For the watcher, if it sleeps on the same word.
    doorbell.wake();
  }
}
