// Node's flags that name a port or a file, of which each rank needs its own.
import { allFlags, OF_DEBUGGER } from './node-flags.js';
import type { JobPlan } from './plan.js';

const DEFAULT_PORT = 9229;
const NAMES_A_FILE = /^--((cpu|heap)-prof-name|report-filename|trace-event-file-pattern)$/;

/** Where a rank's debugger listens, or would on SIGUSR1. */
export interface Listening {
  readonly host: string;
  readonly port: number;
  /** The flag that opens it at the start, if any. */
  readonly opener: string | undefined;
}

/** A pool's workers are each rank 0, so they count on through this process's life. */
let workersStarted = 0;

function ownPort(): number | undefined {
  const url = process.features.inspector && process.getBuiltinModule('node:inspector').url();
  return url ? Number(new URL(url).port) : undefined;
}

/** Returns nothing if no flag speaks of a debugger. */
export function debuggerOf(plan: JobPlan, rank: number): Listening | undefined {
  const flags = allFlags(plan.env, plan.execArgv).filter(({ name }) => OF_DEBUGGER.test(name));
  if (flags.length === 0) return undefined;
  const address = flags.findLast(({ value }) => value !== undefined)?.value ?? '';
  const [, host, digits] = /^(.*?)(?:(?:^|:)(\d+))?$/.exec(address)!;
  const first = Number(digits ?? DEFAULT_PORT);
  const step = (plan.isInBackground ? workersStarted++ : rank) + Number(first === ownPort());
  const opener = flags.findLast(({ name }) => !name.endsWith('-port'))?.name;
  return { host: host || '127.0.0.1', port: first && first + step, opener };
}

/** The flags of a rank that is a process. */
export function flagsOfProcess(plan: JobPlan, rank: number): string[] {
  const flags = allFlags(plan.env, plan.execArgv);
  const files = flags.filter(
    ({ name, value = '' }) => NAMES_A_FILE.test(name) && !/^std(out|err)$/.test(value),
  );
  if (flags.some(({ name }) => /^--trace-event(s-enabled|-categories)$/.test(name))) {
    files.unshift({
      name: '--trace-event-file-pattern',
      value: 'node_trace.${rotation}.log',
      words: [],
    });
  }
  const ownFiles = files.map(
    ({ name, value = '' }) => `${name}=${value.replace(/(\.\w+)?$/, `.rank${rank}$1`)}`,
  );
  const listening = debuggerOf(plan, rank);
  const address = listening ? [`--inspect-port=${listening.host}:${listening.port}`] : [];
  return [...plan.execArgv, ...(plan.ranks > 1 ? ownFiles : []), ...address];
}
