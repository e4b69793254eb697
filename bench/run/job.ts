import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Contestant } from '../contestants/contestant.js';
import { type Reply, REPLY_PIPE } from '../protocol.js';

const GRACE_MILLISECONDS = 3000;
const LONGEST_COMPLAINT = 600;
/** Starting is slow beside a command, so a short time-out for cells must not apply to it. */
const LEAST_START_SECONDS = 60;

/** The contestant is at fault, and the run can go on without it. */
export class JobFailure extends Error {}

function signal(pid: number, name: NodeJS.Signals): void {
  try {
    process.kill(pid, name);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

/** A contestant's ranks, which sleep on a pipe between commands. */
export class Job {
  readonly started: Promise<unknown>;
  private readonly folder: string;
  private readonly commands: number[];
  private readonly child: ChildProcess;
  private readonly exited: Promise<void>;
  /** Processes with a thread that spins. They are stopped while others are timed. */
  private readonly restless = new Set<number>();
  private replies: Reply[] = [];
  private waiter: { resolve(replies: Reply[]): void; reject(error: Error): void } | undefined;
  private failure: JobFailure | undefined;
  private complaint = '';
  private isEnding = false;

  constructor(
    launch: Contestant['launch'],
    ranks: number,
    scratch: string,
    private readonly timeoutSeconds: number,
  ) {
    this.folder = mkdtempSync(join(scratch, 'job-'));
    const { command, env, voices = ranks } = launch(ranks, this.folder);
    const paths = [REPLY_PIPE, ...Array(voices).keys()].map((name) =>
      join(this.folder, String(name)),
    );
    execFileSync('mkfifo', paths);
    const [replyPipe, ...commands] = paths.map((path) => openSync(path, 'r+'));
    this.commands = commands;
    const input = new Socket({ fd: replyPipe, writable: false });
    createInterface({ input }).on('line', (line) => this.receive(line));

    // In a group of its own, so that Ctrl-C reaches only the driver.
    this.child = spawn(command[0], command.slice(1), {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'ignore', 'pipe'],
      detached: true,
    });
    this.child.stderr!.setEncoding('utf8').on('data', (text: string) => {
      this.complaint = (this.complaint + text).slice(0, LONGEST_COMPLAINT);
    });
    this.child.on('error', (error) => this.fail(error.message));
    this.exited = new Promise((resolve) => {
      this.child.on('close', (status, name) => {
        const complaint = this.complaint.replace(/\s+/g, ' ').trim();
        this.fail(
          `the job ended with ${name ?? `status ${status}`}${complaint && `: ${complaint}`}`,
        );
        input.destroy();
        resolve();
      });
    });
    this.started = this.awaitReplies(Math.max(timeoutSeconds, LEAST_START_SECONDS));
  }

  get hasFailed(): boolean {
    return this.failure !== undefined;
  }

  /** Returns each rank's reply, in no particular order. */
  async ask(...words: (string | number)[]): Promise<Reply[]> {
    if (this.failure) throw this.failure;
    for (const pid of this.restless) signal(pid, 'SIGCONT');
    for (const pipe of this.commands) writeSync(pipe, `${words.join(' ')}\n`);
    const replies = await this.awaitReplies(this.timeoutSeconds);
    for (const { restless } of replies) if (restless) this.restless.add(restless);
    return replies;
  }

  /** Its turn is over. */
  rest(): void {
    if (!this.failure) for (const pid of this.restless) signal(pid, 'SIGSTOP');
  }

  /** Idle ranks end when their pipes close. Busy ones are ended by their launcher. */
  async end(): Promise<void> {
    if (this.isEnding) return this.exited;
    this.isEnding = true;
    const isIdle = this.waiter === undefined && this.failure === undefined;
    this.fail('the job was ended');
    for (const pid of this.restless) signal(pid, 'SIGCONT');
    this.commands.forEach((pipe) => closeSync(pipe));
    const steps = [
      setTimeout(() => this.child.kill('SIGTERM'), isIdle ? GRACE_MILLISECONDS : 0),
      setTimeout(() => this.kill(), 2 * GRACE_MILLISECONDS),
    ];
    await this.exited;
    steps.forEach(clearTimeout);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private kill(): void {
    if (this.child.pid !== undefined) signal(-this.child.pid, 'SIGKILL');
    this.child.stderr!.destroy();
  }

  private awaitReplies(seconds: number): Promise<Reply[]> {
    const timer = setTimeout(() => this.fail(`no answer in ${seconds} s`), seconds * 1000);
    const replies = new Promise<Reply[]>((resolve, reject) => (this.waiter = { resolve, reject }));
    return replies.finally(() => clearTimeout(timer));
  }

  private receive(line: string): void {
    try {
      this.replies.push(JSON.parse(line) as Reply);
    } catch {
      return this.fail(`a rank's answer is not JSON: ${line.slice(0, LONGEST_COMPLAINT)}`);
    }
    if (this.replies.length < this.commands.length) return;
    this.waiter?.resolve(this.replies);
    this.waiter = undefined;
    this.replies = [];
  }

  private fail(reason: string): void {
    this.failure ??= new JobFailure(reason);
    this.waiter?.reject(this.failure);
    this.waiter = undefined;
  }
}
