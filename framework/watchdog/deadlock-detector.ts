import { performance } from 'node:perf_hooks';
import type { Job } from '../boot/job.js';
import type { NodeMemory } from '../memory/node-memory.js';
import { Judge } from './judge.js';
import type { RemoteStands } from './remote-stands.js';
import { Stall, StallBoard, Word } from './stall-board.js';
import type { Stand, Verdict } from './stand.js';

const enum Tuning {
  LongestRollCallMilliseconds = 2000,
  /** Other nodes cannot answer a roll call, and get this long to hear the verdict. */
  RemoteRollCallMilliseconds = 200,
  RollCallStepMilliseconds = 5,
}

/** One rank's part in the search for a deadlock: it shows its stand, and one of each node judges. */
export class DeadlockDetector {
  /** The milliseconds after which it wants to look again. */
  pause = Infinity;
  private readonly board: StallBoard;
  private readonly judge: Judge;
  /** The stand that is shown, as JSON. */
  private shown: string | undefined = undefined;
  private stall = 0;
  /** A verdict on this stall or an earlier one was for a wait that is over. */
  private lastStallOfPastWaits = 0;

  constructor(
    private readonly job: Job,
    memory: NodeMemory,
    private readonly remote: RemoteStands | undefined,
  ) {
    this.board = new StallBoard(memory, job);
    this.judge = new Judge(job, this.board, remote);
  }

  get isStalled(): boolean {
    return this.shown !== undefined;
  }

  /** This rank has done something, or still may. */
  withdraw(): void {
    if (this.shown === undefined) return;
    this.shown = undefined;
    this.pause = Infinity;
    if (this.remote !== undefined) this.remote.network.isStalled = false;
    this.board.store(this.job.rank, Word.Stall, Stall.None);
  }

  endWait(): void {
    this.withdraw();
    this.lastStallOfPastWaits = this.stall;
  }

  end(): void {
    this.board.store(this.job.rank, Word.Stall, Stall.Ended);
  }

  /** This rank has looked for work in vain. Returns the verdict if it must give up. */
  onStuck(wait: Omit<Stand, 'stall' | 'traffic'>, isOverdue: boolean): Verdict | undefined {
    const { job, board } = this;
    const state = { ...wait, traffic: this.remote?.network.traffic() ?? {} };
    const text = JSON.stringify(state);
    const isNew = text !== this.shown;
    const stand = { ...state, stall: isNew ? ++this.stall : this.stall };
    // A rank that finalizes may have closed its links.
    const isSilent = this.remote !== undefined && wait.isFinalizing;
    board.store(job.rank, Word.IsOverdue, Number(isOverdue && !isSilent));
    if (isNew) this.show(stand, text);
    board.store(job.rank, Word.Looks, board.load(job.rank, Word.Looks) + 1);

    let verdict = this.takeVerdict();
    if (verdict === undefined && !isSilent) {
      this.remote?.answer(stand);
      const judge = this.chooseJudge();
      this.pause = judge === job.rank ? this.judge.look(performance.now()) : Infinity;
      if (isNew && judge !== undefined) job.doorbellOf(judge).ring();
      verdict = this.takeVerdict();
    }
    if (verdict !== undefined) this.awaitRollCall(verdict);
    return verdict;
  }

  private show(stand: Stand, text: string): void {
    this.shown = text;
    if (this.remote !== undefined) this.remote.network.isStalled = true;
    this.board.showStand(this.job.rank, stand);
  }

  /** While some ranks run, others may be about to join a deadlock, so its verdict can wait. */
  private chooseJudge(): number | undefined {
    const { board, remote } = this;
    const { localRanks } = this.job;
    const stalls = localRanks.map((rank) => board.load(rank, Word.Stall));
    const areAllStuck = remote === undefined && !stalls.includes(Stall.None);
    return localRanks.find(
      (rank, at) => stalls[at] > 0 && (areAllStuck || board.load(rank, Word.IsOverdue) === 1),
    );
  }

  private takeVerdict(): Verdict | undefined {
    const { board, lastStallOfPastWaits } = this;
    const { rank } = this.job;
    const condemned = board.load(rank, Word.Condemned);
    const fromAfar = this.remote?.condemnation;
    let verdict = fromAfar && fromAfar.stall > lastStallOfPastWaits ? fromAfar.verdict : undefined;
    if (condemned > lastStallOfPastWaits) verdict ??= board.verdictOf(board.load(rank, Word.Judge));
    if (verdict !== undefined) this.endWait();
    return verdict;
  }

  /** If one rank went on at once, the others might report its exit in place of the deadlock. */
  private awaitRollCall({ spansNodes }: Verdict): void {
    const { board, job } = this;
    const doorbell = job.doorbellOf(job.rank);
    const isUnaware = (rank: number): boolean => {
      const stall = board.load(rank, Word.Stall);
      return stall > 0 && stall === board.load(rank, Word.Condemned);
    };
    const begun = performance.now();
    const shortest = spansNodes ? Tuning.RemoteRollCallMilliseconds : 0;
    for (;;) {
      const isComplete = !job.localRanks.some(isUnaware);
      if (performance.now() - begun >= (isComplete ? shortest : Tuning.LongestRollCallMilliseconds))
        break;
      doorbell.announceSleep();
      doorbell.sleep(Tuning.RollCallStepMilliseconds);
    }
    // For the watcher, if it sleeps on the same word.
    doorbell.wake();
  }
}
