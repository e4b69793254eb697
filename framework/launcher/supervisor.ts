import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { messageOf } from '../base/errors.js';
import type { RankMessage } from '../boot/control-protocol.js';
import { Exchange } from './exchange.js';
import { orLinger } from './linger.js';
import { OutputMerger } from './output.js';
import type { JobPlan } from './plan.js';
import { startRankProcesses } from './rank-process.js';
import { RankStates } from './rank-states.js';
import { describeEnding, type Ending, type Rank } from './rank.js';
import { startRankThreads } from './threads/rank-threads.js';

const TIMEOUT_STATUS = 110;
/** How long a rank has between SIGTERM and SIGKILL. */
const GRACE_MILLISECONDS = 400;

export function statusOfSignal(name: NodeJS.Signals): number {
  return 128 + constants.signals[name];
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
  /** Why the job was ended early. The first cause stands. */
  private failure: { status: number; reason: string | undefined } | undefined;

  constructor(private readonly plan: JobPlan) {
    this.exchange = new Exchange(plan.ranks, (rank, message) => this.ranks[rank].send(message));
  }

  /** Resolves to the exit status once no rank is left and all output is written. */
  async run(): Promise<number> {
    const { signal, timeout } = this.plan.options;
    const onAbort = (): void => this.end(statusOfSignal('SIGTERM'), 'the job was aborted');
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
    if (timeout !== undefined) {
      this.timers.push(setTimeout(() => this.onTimeout(timeout), timeout * 1000));
    }

    await Promise.all(this.startRanks());
    signal?.removeEventListener('abort', onAbort);
    this.timers.forEach(clearTimeout);
    await this.closeStreams();
    // Last, so that it follows the failing rank's own error.
    if (this.failure?.reason !== undefined) this.say(this.failure.reason);
    await this.output.flushed();
    return this.failure?.status ?? 0;
  }

  /** Ends the job, unless it is ending already. */
  end(status: number, reason?: string): void {
    if (this.failure !== undefined) return;
    this.failure = { status, reason };
    this.signalRanks('SIGTERM');
    this.timers.push(setTimeout(() => this.signalRanks('SIGKILL'), GRACE_MILLISECONDS).unref());
  }

  signalRanks(name: NodeJS.Signals): void {
    for (const rank of this.ranks) rank.signal(name);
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
    for (const name of ['stdout', 'stderr'] as const) {
      const style = {
        tag: options.tagOutput ? `[1,${index}]<${name}>: ` : '',
        alone: ranks === 1 && !options.tagOutput,
        interactive: index === 0 && isatty(0) && isatty(1),
      };
      this.streamsClosed.push(
        this.output.forward(rank[name], options[name] ?? process[name], style),
      );
    }
    this.onEnded(index, await rank.ended);
  }

  private onTimeout(seconds: number): void {
    if (this.failure !== undefined) return;
    this.say(`the ranks at the time limit:\n${this.states.table(this.plan.ranks)}`);
    this.end(TIMEOUT_STATUS, `the job ran past its time limit of ${seconds} s`);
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
    for (const { stdout, stderr } of this.ranks) {
      stdout.destroy();
      stderr.destroy();
    }
    await allClosed;
  }

  private say(text: string): void {
    this.output.write(this.plan.options.stderr ?? process.stderr, Buffer.from(`tsmpi: ${text}\n`));
  }
}
