import { format, parse, resolve } from 'node:path';
import { messageOf, MpiError } from '../../../framework/base/errors.js';
import { atExit, Phase } from '../../../framework/base/last-steps.js';
import type { Job } from '../../../framework/boot/job.js';
import { TraceFile } from './trace-file.js';

const MOST_BUFFERED_EVENTS = 1000;
const MOST_BUFFERED_MICROSECONDS = 100_000;

/** Microseconds on a clock that all ranks of a node share. */
export function now(): number {
  return Number(process.hrtime.bigint()) / 1000;
}

export interface Span {
  readonly name: string;
  readonly category: string;
  readonly begin: number;
  readonly end: number;
  readonly details: object;
}

/** Nodes share no clock, so each has a file of its own. */
function pathOnNode(path: string, job: Job): string {
  if (job.localRanks.length === job.size) return resolve(path);
  const { dir, name, ext } = parse(resolve(path));
  return format({ dir, name: `${name}.node${job.nodeOf(job.rank)}`, ext });
}

/** One rank's part of a trace in Chrome's JSON format, which Perfetto opens. */
export class Trace {
  private static readonly open = new Map<string, Trace>();
  private readonly track: { pid: number; tid: number };
  private events: object[] = [];
  private flushedAt = now();
  private nextId: number;
  private hasFailed = false;

  private constructor(
    private readonly job: Job,
    private readonly file: TraceFile,
  ) {
    // Perfetto takes process 0 for the kernel's idle task.
    this.track = { pid: job.rank + 1, tid: job.rank + 1 };
    this.nextId = job.rank * 2 ** 32;
    for (const name of ['process_name', 'thread_name']) {
      this.events.push({ ph: 'M', name, ...this.track, args: { name: `rank ${job.rank}` } });
    }
    // Not at finalize: the trace of a rank that fails is the one that is wanted most.
    atExit(Phase.Release, () => {
      this.flush();
      this.write(() => file.end());
    });
  }

  /** Components that name one path share the trace. All ranks must call it during start-up. */
  static at(path: string, job: Job): Trace {
    const resolved = pathOnNode(path, job);
    const { localRanks, rank } = job;
    try {
      if (!Trace.open.has(resolved)) {
        const file = new TraceFile(resolved, localRanks.indexOf(rank), localRanks.length);
        Trace.open.set(resolved, new Trace(job, file));
      }
    } catch (cause) {
      const problem = `the trace ${resolved} cannot be written: ${messageOf(cause)}`;
      throw new MpiError('ERR_CONFIG', { problem, cause });
    }
    return Trace.open.get(resolved)!;
  }

  /** A time that the rank spent in a call. These nest. */
  call({ name, category, begin, end, details }: Span): void {
    const times = { ts: begin, dur: Math.round((end - begin) * 1000) / 1000 };
    this.events.push({ ph: 'X', name, cat: category, ...this.track, ...times, args: details });
    this.flushIfDue(end);
  }

  /** A time for which an operation was in flight. These overlap, so each gets an id. */
  flight({ name, category, begin, end, details }: Span): void {
    const event = { name, cat: category, ...this.track, id: `0x${(this.nextId++).toString(16)}` };
    this.events.push(
      { ph: 'b', ...event, ts: begin, args: details },
      { ph: 'e', ...event, ts: end },
    );
    this.flushIfDue(end);
  }

  private flushIfDue(time: number): void {
    const isStale = time - this.flushedAt > MOST_BUFFERED_MICROSECONDS;
    if (isStale || this.events.length >= MOST_BUFFERED_EVENTS) this.flush();
  }

  private flush(): void {
    this.write(() => this.file.append(this.events));
    this.events = [];
    this.flushedAt = now();
  }

  /** A full disk must not end the program that is being watched. */
  private write(step: () => void): void {
    if (this.hasFailed) return;
    try {
      step();
    } catch (error) {
      this.hasFailed = true;
      this.job.notice(`the trace ${this.file.path} is incomplete: ${messageOf(error)}`);
    }
  }
}
