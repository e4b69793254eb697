import { launch } from '../launcher/launch.js';
import type { LaunchOptions } from '../launcher/options.js';

/** What a rank tells the test that started it. */
type Event =
  | { readonly type: 'passed'; readonly name: string }
  | { readonly type: 'step'; readonly rank: number; readonly what: string }
  | {
      readonly type: 'failed';
      readonly rank: number;
      readonly name?: string;
      readonly message: string;
    };

const MARK = 'tsmpi-test: ';
const DEFAULT_TIMEOUT_SECONDS = 120;

export function announce(event: Event): void {
  console.log(MARK + JSON.stringify(event));
}

/** How a job of test cases went. */
export class JobLog {
  /** All that the ranks and the launcher printed besides events. */
  readonly output: string;
  /** The first error that a rank announced. */
  readonly failure: Extract<Event, { type: 'failed' }> | undefined;
  private readonly events: Event[];

  constructor(
    readonly exitCode: number,
    text: string,
  ) {
    const lines = text.split('\n');
    // A rank that is killed may leave half a line.
    const isEvent = (line: string): boolean => line.startsWith(MARK) && line.endsWith('}');
    this.events = lines.filter(isEvent).map((line) => JSON.parse(line.slice(MARK.length)) as Event);
    this.output = lines
      .filter((line) => !isEvent(line))
      .join('\n')
      .trim();
    this.failure = this.events.find((event) => event.type === 'failed');
  }

  /** The case that ended the job, if any did. A bad ending after all of them counts against the last. */
  failedAmong(names: readonly string[]): string | undefined {
    const passed = this.events.flatMap((event) => (event.type === 'passed' ? event.name : []));
    const unfinished = names.find((name) => name === this.failure?.name || !passed.includes(name));
    return unfinished ?? (this.exitCode === 0 ? undefined : names.at(-1));
  }

  /** The step of the rank that is furthest behind, for which the others wait; or of the given one. */
  lastStep(rank?: number): string | undefined {
    const steps = new Map<number, string[]>();
    for (const event of this.events) {
      if (event.type !== 'step' || (rank !== undefined && event.rank !== rank)) continue;
      if (!steps.has(event.rank)) steps.set(event.rank, []);
      steps.get(event.rank)!.push(event.what);
    }
    return [...steps.values()].sort((a, b) => a.length - b.length)[0]?.at(-1);
  }
}

export async function runLogged(program: string, options: LaunchOptions): Promise<JobLog> {
  const chunks: Uint8Array[] = [];
  const output = {
    write(chunk: Uint8Array, done: () => void): void {
      chunks.push(Buffer.from(chunk));
      done();
    },
  };
  const { timeout = DEFAULT_TIMEOUT_SECONDS } = options;
  const { exitCode } = await launch(program, {
    ...options,
    timeout,
    stdout: output,
    stderr: output,
  });
  return new JobLog(exitCode, Buffer.concat(chunks).toString());
}
