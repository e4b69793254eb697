import { MpiError, show } from '../base/errors.js';
import { ByteWriter } from '../values/bytes.js';
import { encodeInto } from '../values/encoder.js';
import type { Payload } from '../values/format.js';
import { Gang, type GangPlan, gaveUp, MOST_VAIN_STARTS } from './gang.js';
import { STANDING, type Standing } from './protocol.js';
import { Switchboard } from './switchboard.js';
import { TaskQueue } from './task-queue.js';
import { type Asker, Pace, type Scheduler, Task } from './task.js';
import { addToMessage } from './thrown.js';

/** After one rank has failed, the others have this long to come to the end of the call. */
const RECOVERY_MILLISECONDS = 3000;

function onRank(error: unknown, rank: number): Error {
  const named =
    error instanceof Error ? error : new Error(`${show(error)} was thrown`, { cause: error });
  addToMessage(named, `on rank ${rank}`);
  return Object.assign(named, { rank });
}

/** One task, on all ranks. */
class Round implements Asker {
  isOver = false;
  readonly results: unknown[];
  hasFailed = false;
  /** Resolves when all have answered, or have ended. */
  readonly ended: Promise<void>;
  private onEnded!: () => void;
  private unanswered: number;

  constructor(
    readonly name: string,
    readonly pace: Pace,
    ranks: number,
    private readonly onFailure: (error: Error) => void,
  ) {
    this.results = Array.from({ length: (this.unanswered = ranks) });
    this.ended = new Promise((resolve) => (this.onEnded = resolve));
  }

  answer(rank: number, isFailure: boolean, value: unknown): void {
    if (this.isOver) return;
    if (isFailure) this.fail(onRank(value, rank));
    else this.results[rank] = value;
    if (--this.unanswered === 0) this.end();
  }

  fail(error: Error): void {
    if (this.hasFailed || this.isOver) return;
    this.hasFailed = true;
    this.onFailure(error);
  }

  end(): void {
    this.isOver = true;
    this.onEnded();
  }
}

/** Gives a team one task at a time, and replaces it when its ranks cannot go on. */
export class Captain implements Scheduler {
  readonly width = 1;
  gang: Gang;
  private readonly queue = new TaskQueue();
  /** The task that the ranks have, or are being started for. */
  private current: Task | undefined = undefined;
  private round: Round | undefined = undefined;
  private isBusy = false;
  private isClosed = false;
  private vainStarts = 0;
  private lastFailure: unknown = undefined;

  constructor(private readonly plan: GangPlan) {
    this.gang = this.start();
  }

  submit(task: Task): void {
    this.queue.push(task.detach());
    if (!this.isBusy) void this.serve();
  }

  withdraw(_: Asker, tasks: number): number {
    this.queue.noteWithdrawn(tasks);
    return 0;
  }

  stop(asker: Asker): void {
    if (this.current?.asker === asker && this.round !== undefined) this.gang.kill();
  }

  keepAlive(wanted: boolean): void {
    Switchboard.get().keepAlive(wanted);
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.gang.close();
  }

  private start(): Gang {
    const gang = new Gang(this.plan);
    void gang.ended.then((cause) => {
      const { round } = this;
      if (round === undefined) return;
      const problem = `${cause} while the team ran ${show(round.name)}`;
      round.fail(new MpiError('ERR_PEER_EXITED', { problem }));
      round.end();
    });
    return gang;
  }

  private async serve(): Promise<void> {
    this.isBusy = true;
    while ((this.current = this.queue.first) !== undefined) {
      const task = this.current;
      this.queue.shift();
      try {
        while (this.gang.isEnding && !task.asker.isOver) await this.replace();
        if (!task.asker.isOver) await this.perform(task);
      } catch (error) {
        task.asker.answer(0, true, error);
      }
    }
    this.isBusy = false;
  }

  private async replace(): Promise<void> {
    await this.gang.ended;
    if (this.isClosed) return;
    if (this.vainStarts++ >= MOST_VAIN_STARTS) throw gaveUp(this.lastFailure);
    this.gang = this.start();
    this.lastFailure = 'they ended while they were idle';
    await this.gang.ready.catch((error) => Promise.reject((this.lastFailure = error)));
  }

  private async perform(task: Task): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    this.vainStarts = 0;
    const round = await this.play(task, task.asker, (error) => {
      task.asker.answer(0, true, error);
      timer = setTimeout(() => this.gang.kill(), RECOVERY_MILLISECONDS).unref();
    });
    task.release();
    if (!round.hasFailed) return task.asker.answer(0, false, round.results);
    if (!this.gang.isEnding && !this.isClosed && !(await this.areInStep())) this.gang.kill();
    clearTimeout(timer);
  }

  /** Whether the failed call has left nothing that a later one could take for its own. */
  private async areInStep(): Promise<boolean> {
    const question = encodeInto(new ByteWriter(), [STANDING]);
    const { hasFailed, results } = await this.play(
      question,
      { name: '', pace: new Pace() },
      () => {},
    );
    const standings = results as Standing[];
    const [first] = standings;
    return (
      !hasFailed && standings.every((one) => one.isClean && one.collectives === first.collectives)
    );
  }

  private async play(
    task: Payload & Pick<Task, 'shared'>,
    asker: Pick<Asker, 'name' | 'pace'>,
    onFailure: (error: Error) => void,
  ): Promise<Round> {
    const { links } = this.gang;
    const round = (this.round = new Round(asker.name, asker.pace, links.length, onFailure));
    const { now } = Switchboard.get();
    links.forEach((link, rank) => link.give(new Task(round, rank, task, task.shared), 0, now));
    await round.ended;
    this.round = undefined;
    return round;
  }
}
