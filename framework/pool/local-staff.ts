import { MpiError, show } from '../base/errors.js';
import type { Dispatcher, Staff } from './dispatcher.js';
import { Gang, type GangPlan, gaveUp, MOST_VAIN_STARTS } from './gang.js';
import { Switchboard } from './switchboard.js';

/** A place for one worker after another. */
interface Post {
  /** How many in a row have ended without beginning a task. */
  vainStarts: number;
}

/** The workers that a pool starts, and replaces as they end. */
export class LocalStaff implements Staff {
  /** Resolves to the names of the module's functions, once the first workers are all ready. */
  readonly ready: Promise<string[]>;
  private readonly gangs = new Set<Gang>();
  /** Their last worker may have died of its own accord, so only a task starts the next. */
  private readonly vacancies: Post[] = [];
  private isClosed = false;
  private readonly board = Switchboard.get();
  private readonly balance = (): void => this.dispatcher.balance(this.board.now);

  constructor(
    private readonly dispatcher: Dispatcher,
    private readonly plan: GangPlan,
    readonly size: number,
  ) {
    this.board.dispatchers.add(this.balance);
    const gangs = Array.from({ length: size }, () => this.fill({ vainStarts: 0 }));
    this.ready = Promise.all(gangs.map(({ ready }) => ready)).then(([names]) => names);
  }

  onShortage(): void {
    const post = this.vacancies.pop();
    if (post !== undefined) this.fill(post);
  }

  keepAlive(wanted: boolean): void {
    this.board.keepAlive(wanted);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.board.dispatchers.delete(this.balance);
    await Promise.all([...this.gangs].map((gang) => gang.close()));
  }

  private fill(post: Post): Gang {
    const gang = new Gang(this.plan);
    this.gangs.add(gang);
    void this.employ(gang).then(({ hasWorked, failure }) => {
      this.gangs.delete(gang);
      if (this.isClosed) return;
      post.vainStarts = hasWorked ? 0 : post.vainStarts + 1;
      if (hasWorked) this.fill(post);
      else if (post.vainStarts < MOST_VAIN_STARTS) this.vacancies.push(post);
      else this.giveUp(gaveUp(failure));
      this.board.wake();
    });
    return gang;
  }

  private giveUp(error: MpiError): void {
    if (this.gangs.size + this.vacancies.length === 0) this.dispatcher.fail(error);
    else process.stderr.write(`tsmpi: a pool has one worker fewer, since ${error.message}\n`);
  }

  /** Returns when the worker has ended. */
  private async employ(gang: Gang): Promise<{ hasWorked: boolean; failure: unknown }> {
    const { dispatcher } = this;
    try {
      await gang.ready;
    } catch (failure) {
      return { hasWorked: false, failure };
    }
    const [link] = gang.links;
    dispatcher.links.add(link);
    const cause = await gang.ended;
    dispatcher.links.delete(link);
    dispatcher.queue.takeBack(link.recall());
    for (const { asker, index } of link.tasks) {
      const problem = `${cause} while it ran ${show(asker.name)}`;
      asker.answer(index, true, new MpiError('ERR_PEER_EXITED', { problem }));
    }
    return { hasWorked: link.hasAnswered || link.tasks.length > 0, failure: cause };
  }
}
