import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { Duplex, Readable } from 'node:stream';
import { CONFIGURATION_FD, CONTROL_FD } from '../boot/control-protocol.js';
import { orLinger } from './linger.js';
import type { JobPlan } from './plan.js';
import type { Ending } from './rank.js';

export interface ChildOptions {
  readonly args: readonly string[];
  readonly env: Readonly<Record<string, string>>;
  readonly readsInput: boolean;
  /** How many pairs of stdout and stderr follow the configuration's pipe. */
  readonly moreOutputs?: number;
}

/** A Node process that holds one rank, or all of them. */
export interface Child {
  readonly control: Duplex;
  /** Resolves after the last of `control` has been read. */
  readonly ended: Promise<Ending>;
  output(fd: number): Readable;
  readonly signal: (name: NodeJS.Signals) => void;
}

/** Throws if the system cannot even give the process its pipes. */
export function startChild(plan: JobPlan, options: ChildOptions): Child {
  const { isInBackground, execArgv = [] } = plan;
  const outputs = isInBackground ? [1, 2] : (['pipe', 'pipe'] as const);
  const moreOutputs = Array.from({ length: options.moreOutputs ?? 0 }, () => outputs).flat();
  const input = options.readsInput && !isInBackground ? 'inherit' : 'ignore';
  const child = spawn(process.execPath, [...execArgv, ...options.args], {
    cwd: plan.cwd,
    env: { ...plan.env, ...options.env },
    stdio: [input, ...outputs, 'pipe', 'pipe', ...moreOutputs],
    // A process group of its own, so that whatever it starts can be ended with it.
    detached: true,
  });
  let running = child.pid !== undefined;

  const signal = (name: NodeJS.Signals): void => {
    try {
      if (running) process.kill(-child.pid!, name);
    } catch {
      // The group is empty already.
    }
  };
  const exited = new Promise<Ending>((resolve) => {
    child.on('error', (error) => resolve({ error }));
    child.on('exit', (status, killer) => {
      signal('SIGKILL');
      running = false;
      resolve(killer ? { signal: killer } : { status: status! });
    });
  });
  if (child.stdio === undefined) throw new Error('too many open files; raise ulimit -n');

  const streams = child.stdio as readonly unknown[] as readonly Socket[];
  const pipes = streams.filter(Boolean);
  // The process may end without reading these.
  for (const stream of pipes) stream.on('error', () => {});
  if (isInBackground) for (const handle of [child, ...pipes]) handle.unref();
  streams[CONFIGURATION_FD].end(JSON.stringify(plan.configuration)).resume();

  const control = streams[CONTROL_FD];
  const controlClosed = new Promise((resolve) => control.on('close', resolve));
  const ended = exited.then(async (ending) => {
    await orLinger(controlClosed);
    control.destroy();
    streams[CONFIGURATION_FD].destroy();
    return ending;
  });
  return { control, ended, signal, output: (fd) => streams[fd] };
}
