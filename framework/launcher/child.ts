import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { messageOf } from '../base/errors.js';
import { CONFIGURATION_FD, CONTROL_FD, outputDescriptors } from '../boot/control-protocol.js';
import { type Conduit, discard, openConduits } from './conduits.js';
import { orLinger } from './linger.js';
import type { JobPlan } from './plan.js';
import type { Ending, Rank } from './rank.js';

export interface ChildOptions {
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  /** Those that it holds. Each has a standard output and error, the first's at the usual place. */
  readonly ranks: readonly number[];
}

/** A Node process that holds one rank, or all of them. */
export interface Child {
  readonly control: Duplex;
  /** Resolves after the last of `control` has been read. */
  readonly ended: Promise<Ending>;
  /** For each of its ranks. */
  readonly conduits: readonly Conduit[][];
  readonly signal: Rank['signal'];
}

function spawnWithConduits(
  plan: JobPlan,
  options: ChildOptions,
  conduits: Conduit[][],
): ChildProcess {
  const { isInBackground } = plan;
  for (const rank of options.ranks) conduits.push(isInBackground ? [] : openConduits(plan, rank));
  const [outputs, ...moreOutputs] = conduits.map((own) => [own[0]?.fd ?? 1, own.at(-1)?.fd ?? 2]);
  const input = options.ranks[0] === 0 && !isInBackground ? 'inherit' : 'ignore';
  const child = spawn(process.execPath, options.args, {
    cwd: plan.cwd,
    env: { ...plan.env, ...options.env },
    stdio: [input, ...outputs, 'pipe', 'pipe', ...moreOutputs.flat()],
    // A process group of its own, so that whatever it starts can be ended with it.
    detached: plan.portable === undefined,
  });
  if (child.stdio !== undefined) return child;
  child.on('error', () => {});
  throw new Error('EMFILE');
}

/** Throws if the system cannot even give the process its pipes. */
export function startChild(plan: JobPlan, options: ChildOptions): Child {
  const conduits: Conduit[][] = [];
  let child: ChildProcess;
  try {
    child = spawnWithConduits(plan, options, conduits);
  } catch (cause) {
    conduits.flat().forEach(discard);
    if (!/EMFILE|Too many open files/.test(messageOf(cause))) throw cause;
    throw new Error('too many open files; raise ulimit -n', { cause });
  }
  let running = child.pid !== undefined;

  const signal = (name: NodeJS.Signals, reach = 'group'): void => {
    try {
      const isGroup = reach === 'group' && plan.portable === undefined;
      if (running) process.kill(isGroup ? -child.pid! : child.pid!, name);
    } catch {
      // The group is empty already.
    }
  };
  const exited = new Promise<Ending>((resolve) => {
    child.on('error', (error) => resolve({ error }));
    child.on('exit', (status, killer) => {
      // Whatever it has started.
      if (plan.portable === undefined) signal('SIGKILL');
      running = false;
      resolve(killer ? { signal: killer } : { status: status! });
    });
  });

  const streams = child.stdio as readonly unknown[] as readonly Socket[];
  for (const [place, own] of conduits.entries()) {
    for (const conduit of own) {
      conduit.handOver(() => signal('SIGWINCH'), streams[outputDescriptors(place)[conduit.name]]);
    }
  }
  const pipes = streams.filter(Boolean);
  // The process may end without reading these.
  for (const stream of pipes) stream.on('error', () => {});
  if (plan.isInBackground) for (const handle of [child, ...pipes]) handle.unref();
  streams[CONFIGURATION_FD].end(JSON.stringify(plan.configuration)).resume();

  const control = streams[CONTROL_FD];
  const controlClosed = new Promise((resolve) => control.on('close', resolve));
  const ended = exited.then(async (ending) => {
    for (const conduit of conduits.flat()) conduit.onRankEnded?.();
    await orLinger(controlClosed);
    control.destroy();
    streams[CONFIGURATION_FD].destroy();
    return ending;
  });
  return { control, ended, signal, conduits };
}
