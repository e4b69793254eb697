import { constants } from 'node:os';
import { messageOf } from '../base/errors.js';
import type { RankMessage } from '../boot/control-protocol.js';
import { outputOf } from './conduits.js';
import { Exchange } from './exchange.js';
import { orLinger } from './linger.js';
import { OutputMerger } from './output.js';
import type { JobPlan } from './plan.js';
import { startRankProcesses } from './rank-process.js';
import { RankStates } from './rank-states.js';
import { describeEnding, type Ending, type Rank } from './rank.js';
import { startRankThreads } from './threads/rank-threads.js';

const TIMEOUT_STATUS = 110;
/** How long the others have between SIGTERM and SIGKILL when a rank fails. */
const FAILURE_GRACE_SECONDS = 0.4;
const DEFAULT_GRACE_SECONDS = 5;
/** A terminal sends these to all that a program has started, and `kill` any other to it alone. */
const OF_TERMINALS: readonly NodeJS.Signals[] = ['SIGINT', 'SIGQUIT', 'SIGHUP'];

function statusOfSignal(name: NodeJS.Signals): number {
  return 128 + constants.signals[name];
}

interface Failure {
  readonly status: number;
  readonly reason?: string;
  /** It is a signal, after which ranks that end by themselves give the status. */
  readonly isRequest?: boolean;
}

/** Starts the ranks, watches them, and ends them all when one fails. */
export class Supervisor {
  private readonly ranks: Rank[] = [];
  private readonly output = new OutputMerger((error) => this.onOutputError(error));
  private readonly exchange: Exchange;
  /** Ranks that have begun `init` and not finalized. */
  private readonly active = new Set<number>();
  private readonly states = new RankStates();
  private readonly notices = new Set<string>();
  private readonly streamsClosed: Promise<void>[] = [];
  private readonly timers: NodeJS.Timeout[] = [];
  private readonly endings: Ending[] = [];
  /** Why the job was ended early. The first cause stands. */
  private failure: Failure | undefined;

  constructor(private readonly plan: JobPlan) {
    this.exchange = new Exchange(plan.ranks, (rank, message) => this.ranks[rank].send(message));
  }

  /** Resolves to the exit status once no rank is left and all output is written. */
  async run(): Promise<number> {
    const { signal, timeout } = this.plan.options;
    const onAbort = (): void =>
      this.endGently(
        { status: statusOfSignal('SIGTERM'), reason: 'the job was aborted' },
        'SIGTERM',
      );
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
    if (timeout !== undefined) this.after(timeout, () => this.onTimeout(timeout));

    await Promise.all(this.startRanks());
    signal?.removeEventListener('abort', onAbort);
    this.timers.forEach(clearTimeout);
    await this.closeStreams();
    const { status, reason } = this.outcome();
    // Last, so that it follows the failing rank's own error.
    if (reason !== undefined) this.say(reason);
    await this.output.flushed();
    return status;
  }

  /** The launcher has been asked to end. */
  interrupt(name: NodeJS.Signals): void {
    if (this.failure !== undefined) return this.forward(name);
    const reason = `the job was ended by ${name}`;
    this.endGently({ status: statusOfSignal(name), reason, isRequest: true }, name);
  }

  forward(name: NodeJS.Signals): void {
    for (const rank of this.ranks)
      rank.signal(name, OF_TERMINALS.includes(name) ? 'group' : 'process');
  }

  signalRanks(name: NodeJS.Signals): void {
    for (const rank of this.ranks) rank.signal(name);
  }

  /** Ends the job, unless it is ending already. */
  private end(status: number, reason?: string): void {
    if (this.failure !== undefined) return;
    this.failure = { status, reason };
    this.signalRanks('SIGTERM');
    this.after(FAILURE_GRACE_SECONDS, () => this.signalRanks('SIGKILL'));
  }

  /** The same where no rank has failed, so that all may save their state together. */
  private endGently(failure: Failure, name: NodeJS.Signals): void {
    if (this.failure !== undefined) return;
    this.failure = failure;
    this.forward(name);
    const { grace = DEFAULT_GRACE_SECONDS } = this.plan.options;
    this.after(grace, () => {
      const late = [...this.ranks.keys()].filter((rank) => this.endings[rank] === undefined);
      const who = `rank ${late[0]}${late.length > 1 ? ` and ${late.length - 1} more` : ''}`;
      this.say(
        `killing ${who}, ${grace} s after ${name}. A handler cannot run while its rank computes or blocks; --grace gives more time`,
      );
      this.signalRanks('SIGKILL');
    });
  }

  private after(seconds: number, action: () => void): void {
    this.timers.push(setTimeout(action, seconds * 1000).unref());
  }

  private outcome(): Failure {
    const { failure, endings } = this;
    const isHandled =
      failure?.isRequest && endings.length > 0 && endings.every((ending) => 'status' in ending);
    if (!isHandled) return failure ?? { status: 0 };
    return { status: endings.find(({ status }) => status !== 0)?.status ?? 0 };
  }

  private startRanks(): Promise<void>[] {
    const endings: Promise<void>[] = [];
    if (this.failure !== undefined) return endings;
    const start = this.plan.options.threads ? startRankThreads : startRankProcesses;
    try {
      for (const rank of start(this.plan, (index, message) => this.onMessage(index, message))) {
        endings.push(this.watch(this.ranks.push(rank) - 1));
      }
    } catch (error) {
      this.end(1, `rank ${this.ranks.length} could not start: ${messageOf(error)}`);
    }
    return endings;
  }

  private async watch(index: number): Promise<void> {
    const { options, bindings, ranks } = this.plan;
    const rank = this.ranks[index];
    if (options.reportBindings) {
      this.say(
        `rank ${index} is ${bindings ? `bound to CPU ${bindings[index].join()}` : 'not bound'}`,
      );
    }
    for (const { name, source } of rank.conduits) {
      const style = {
        tag: options.tagOutput ? `[1,${index}]<${name}>: ` : '',
        alone: ranks === 1 && !options.tagOutput,
        leads: index === 0,
      };
      this.streamsClosed.push(this.output.forward(source, outputOf(options, name), style));
    }
    this.onEnded(index, await rank.ended);
  }

  private onTimeout(seconds: number): void {
    if (this.failure !== undefined) return;
    this.say(`the ranks at the time limit:\n${this.states.table(this.plan.ranks)}`);
    const reason = `the job ran past its time limit of ${seconds} s`;
    this.endGently({ status: TIMEOUT_STATUS, reason }, 'SIGTERM');
  }

  private onMessage(index: number, message: RankMessage): void {
    this.states.onMessage(index, message);
    switch (message.type) {
      case 'exchange':
        this.active.add(index);
        return this.exchange.receive(index, message.card);
      case 'finalize':
        return void this.active.delete(index);
      case 'abort':
        return this.end(message.code, `rank ${index} called abort(${message.code})`);
      case 'notice':
        if (!this.notices.has(message.text)) this.say(message.text);
        return void this.notices.add(message.text);
    }
  }

  private onEnded(index: number, ending: Ending): void {
    this.states.onEnded(index);
    this.endings[index] = ending;
    const reason = describeEnding(ending, `rank ${index}`);
    if ('error' in ending) {
      this.end(1, reason);
    } else if ('signal' in ending) {
      this.end(statusOfSignal(ending.signal), reason);
    } else if (ending.status !== 0) {
      this.end(ending.status, reason);
    } else if (this.active.has(index)) {
      this.end(1, `rank ${index} exited without finalizing`);
    } else {
      this.exchange.markAbsent(index);
    }
  }

  private onOutputError(error: NodeJS.ErrnoException): void {
    // As in `tsmpi run … | head`, which needs no comment.
    if (error.code === 'EPIPE') this.end(statusOfSignal('SIGPIPE'));
    else this.end(1, `the output cannot be written: ${error.message}`);
  }

  private async closeStreams(): Promise<void> {
    this.output.readToEnd();
    const allClosed = Promise.all(this.streamsClosed);
    await orLinger(allClosed);
    for (const { source } of this.ranks.flatMap(({ conduits }) => conduits)) source.destroy();
    await allClosed;
  }

  private say(text: string): void {
    this.output.write(outputOf(this.plan.options, 'stderr'), Buffer.from(`tsmpi: ${text}\n`));
  }
}
