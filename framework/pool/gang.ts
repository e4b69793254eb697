import { MpiError, messageOf } from '../base/errors.js';
import { packagePath } from '../base/package-root.js';
import type { RankMessage } from '../boot/control-protocol.js';
import { Exchange } from '../launcher/exchange.js';
import type { JobPlan } from '../launcher/plan.js';
import { startRankProcesses } from '../launcher/rank-process.js';
import { describeEnding, type Ending } from '../launcher/rank.js';
import { startRankThreads } from '../launcher/threads/rank-threads.js';
import { LocalLink } from './local-link.js';
import { WORKER_VARIABLE, type WorkerStart } from './protocol.js';
import type { OwnArrays } from './shared-arrays.js';
import { Switchboard } from './switchboard.js';
import { type Member, startOwnRankThreads, startThread } from './thread.js';

/** For a worker's `exit` handlers, before it is killed. */
const GRACE_MILLISECONDS = 3000;
/** How many starts in a row may come to nothing. */
export const MOST_VAIN_STARTS = 3;

/** `cause` is why the last one did. */
export function gaveUp(cause: unknown): MpiError {
  const reason = messageOf(cause).replace(/\.$/, '');
  return new MpiError('ERR_PEER_EXITED', {
    problem: `${MOST_VAIN_STARTS} workers in a row ended before their first task: ${reason}`,
    remedy: 'No more are started in their place.',
    cause: cause instanceof Error ? cause : undefined,
  });
}

/** All that is needed to start a gang, as often as one is needed. */
export interface GangPlan {
  /** Its program is the module of tasks. */
  readonly job: JobPlan;
  readonly isTeam: boolean;
  readonly arrays: OwnArrays;
}

/** Workers that start and end together: the ranks of a team, or one worker of a pool. */
export class Gang {
  readonly links: LocalLink[] = [];
  /** Resolves to the names of the module's functions. It rejects once all workers have ended. */
  readonly ready: Promise<string[]>;
  /** Resolves to the first cause, in words, when none is left. */
  readonly ended: Promise<string>;
  private readonly members: Member[] = [];
  private readonly exchange: Exchange;
  private readonly notices = new Set<string>();
  private cause: string | undefined = undefined;
  private isDismissed = false;

  constructor(private readonly plan: GangPlan) {
    const { job, isTeam } = plan;
    this.exchange = new Exchange(job.ranks, (rank, message) => this.members[rank].send(message));
    try {
      while (this.links.length < job.ranks) this.links.push(new LocalLink(() => this.kill()));
      for (const member of this.start()) this.members.push(member);
    } catch (error) {
      this.kill(`${isTeam ? 'a rank' : 'a worker'} could not start: ${messageOf(error)}`);
    }
    const endings = this.members.map(({ ended }, rank) =>
      ended.then((how) => this.onEnded(rank, how)),
    );
    this.ended = Promise.all(endings).then(() => {
      for (const link of this.links) link.close();
      return this.cause!;
    });
    this.ready = this.awaitReady();
  }

  get isEnding(): boolean {
    return this.cause !== undefined;
  }

  kill(cause: string = 'the worker was stopped'): void {
    this.cause ??= cause;
    for (const link of this.links) link.isInTransit = true;
    for (const member of this.members) member.signal('SIGKILL');
    Switchboard.get().wake();
  }

  async close(): Promise<void> {
    this.isDismissed = true;
    const willEnd = !this.isEnding && this.links.every((link) => link.dismiss());
    const timer = setTimeout(() => this.kill(), willEnd ? GRACE_MILLISECONDS : 0);
    await this.ended;
    clearTimeout(timer);
  }

  private start(): Iterable<Member> {
    const { job, isTeam, arrays } = this.plan;
    const start: WorkerStart = {
      module: job.entry.program,
      file: job.entry.file,
      isTeam,
      lines: this.links.map(({ handle }) => handle),
      switchboard: Switchboard.get().segment.handle,
      heap: arrays.handle,
    };
    const program = packagePath('dist', 'worker.js');
    const plan: JobPlan = {
      ...job,
      entry: { program, file: program, needsLoader: false },
      env: { ...job.env, [WORKER_VARIABLE]: JSON.stringify(start) },
      isInBackground: true,
    };
    if (job.options.threads && !isTeam) return [startThread(plan)];
    const startThreads = job.portable ? startOwnRankThreads : startRankThreads;
    const startRanks = job.options.threads ? startThreads : startRankProcesses;
    return startRanks(plan, (rank, message) => this.onMessage(rank, message));
  }

  private async awaitReady(): Promise<string[]> {
    const { links, plan } = this;
    const endedEarly = this.ended.then((cause) => {
      const problem = `${cause} before it had imported ${plan.job.entry.program}`;
      throw new MpiError('ERR_PEER_EXITED', { problem });
    });
    try {
      const allReady = Promise.all(links.map(({ ready }) => ready));
      const [names] = await (this.isEnding ? endedEarly : Promise.race([allReady, endedEarly]));
      for (const link of links) link.isInTransit = this.isEnding;
      Switchboard.get().wake();
      return names;
    } catch (error) {
      this.kill();
      await this.ended;
      throw error;
    }
  }

  private onMessage(rank: number, message: RankMessage): void {
    if (message.type === 'exchange') this.exchange.receive(rank, message.card);
    if (message.type === 'abort') this.kill(`${this.nameOf(rank)} called abort(${message.code})`);
    if (message.type !== 'notice' || this.notices.has(message.text)) return;
    this.notices.add(message.text);
    process.stderr.write(`tsmpi: ${message.text}\n`);
  }

  private onEnded(rank: number, ending: Ending): void {
    const subject = this.plan.isTeam ? ending.subject : undefined;
    const isAbort = 'signal' in ending && ending.signal === 'SIGABRT';
    const hint = isAbort ? ', as Node is when it runs out of memory,' : '';
    this.cause ??= describeEnding({ ...ending, subject }, this.nameOf(rank)) + hint;
    if (!this.isDismissed) this.kill();
  }

  private nameOf(rank: number): string {
    return this.plan.isTeam ? `rank ${rank}` : 'a worker';
  }
}
