import { type ChildProcess, spawn } from 'node:child_process';
import type { Duplex, Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import {
  CONFIGURATION_FD,
  CONTROL_FD,
  RANK_VARIABLE,
  type RankIdentity,
} from '../boot/control-protocol.js';
import { isTypeScript } from '../mca/import-module.js';
import { packagePath } from '../package-root.js';
import { withAffinity } from '../topology/cpus.js';
import type { JobPlan } from './plan.js';

export type Ending =
  { readonly status: number } | { readonly signal: NodeJS.Signals } | { readonly error: Error };

/** A started rank, as the supervisor sees it. */
export interface Rank {
  readonly stdout: Readable;
  readonly stderr: Readable;
  readonly control: Duplex;
  readonly ended: Promise<Ending>;
  signal(name: NodeJS.Signals): void;
}

function preloads(program: string): string[] {
  const modules = isTypeScript(program) ? ['preload', 'typescript'] : ['preload'];
  return modules.flatMap((name) => [
    '--import',
    pathToFileURL(packagePath('dist', `${name}.js`)).href,
  ]);
}

function spawnNode(plan: JobPlan, rank: number): ChildProcess {
  const identity: RankIdentity = { rank, size: plan.ranks, launcherPid: process.pid };
  const args = [...preloads(plan.program), plan.program, ...(plan.options.args ?? [])];
  return spawn(process.execPath, args, {
    cwd: plan.cwd,
    env: {
      ...plan.env,
      [RANK_VARIABLE]: JSON.stringify(identity),
      TSMPI_COMM_WORLD_RANK: String(rank),
      TSMPI_COMM_WORLD_SIZE: String(plan.ranks),
    },
    stdio: [rank === 0 ? 'inherit' : 'ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
    // A process group of its own, so that whatever the rank starts can be ended with it.
    detached: true,
  });
}

/** Starts one rank as a child process. Throws if the system cannot even give it its pipes. */
export function startRankProcess(plan: JobPlan, rank: number): Rank {
  const cpus = plan.bindings?.[rank];
  const child = cpus ? withAffinity(cpus, () => spawnNode(plan, rank)) : spawnNode(plan, rank);
  let running = child.pid !== undefined;

  const signal = (name: NodeJS.Signals): void => {
    try {
      if (running) process.kill(-child.pid!, name);
    } catch {
      // The group is empty already.
    }
  };
  const ended = new Promise<Ending>((resolve) => {
    child.on('error', (error) => resolve({ error }));
    child.on('exit', (status, killer) => {
      signal('SIGKILL');
      running = false;
      resolve(killer ? { signal: killer } : { status: status! });
    });
  });
  if (child.stdio === undefined) throw new Error('too many open files');

  // A rank may end without reading these.
  for (const stream of child.stdio) stream?.on('error', () => {});
  (child.stdio[CONFIGURATION_FD] as Duplex).end(JSON.stringify(plan.configuration)).resume();
  const control = child.stdio[CONTROL_FD] as Duplex;
  return { stdout: child.stdout!, stderr: child.stderr!, control, ended, signal };
}
