// The contestants that are not tsmpi. All stay on shared memory and loopback.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../../framework/base/package-root.js';
import { bringsData, isIn, isPrepared } from '../matrix/cell.js';
import type { Column } from '../results.js';
import { bindingFor, type Contestant, isOversubscribed, poolLaunch } from './contestant.js';
import { tsmpiCommand } from './tsmpi.js';

const PROBE_TIMEOUT_MILLISECONDS = 60_000;
// Debian's own Python is the one that has Debian's mpi4py.
const PYTHONS = ['/usr/bin/python3', 'python3'];
const BANNERS = {
  openmpi: /Open(RTE| MPI)\) [\d.]+/,
  mpich: /HYDRA build details:\s+Version:\s+[\d.]+/,
};
const TITLES = { openmpi: 'Open MPI', mpich: 'MPICH' };
type Flavour = keyof typeof BANNERS;

function outputOf(command: string, ...args: string[]): string | undefined {
  const { status, stdout } = spawnSync(command, args, {
    encoding: 'utf8',
    timeout: PROBE_TIMEOUT_MILLISECONDS,
  });
  return status === 0 ? stdout : undefined;
}

/** Debian's commands carry the flavour as a suffix; elsewhere the plain ones tell it by their banner. */
function findLibrary(flavour: Flavour): { suffix: string; description: string } | undefined {
  for (const suffix of [`.${flavour}`, '']) {
    const banner = BANNERS[flavour].exec(outputOf(`mpirun${suffix}`, '--version') ?? '')?.[0];
    if (banner) return { suffix, description: `${TITLES[flavour]} ${banner.split(/\s/).at(-1)}` };
  }
  return undefined;
}

function launcherOf(
  flavour: Flavour,
  suffix: string,
  medium: Column['medium'],
  ranks: number,
): string[] {
  const start = [`mpirun${suffix}`, '-n', String(ranks)];
  if (flavour === 'mpich') return [...start, '-hosts', '127.0.0.1', '-bind-to', bindingFor(ranks)];
  return [
    ...[...start, '--bind-to', bindingFor(ranks), '--allow-run-as-root', '--oversubscribe'],
    ...['--mca', 'oob_tcp_if_include', 'lo', '--mca', 'btl_tcp_if_include', 'lo'],
    ...['--mca', 'pml', 'ob1', '--mca', 'btl', medium === 'tcp' ? 'self,tcp' : 'self,vader'],
  ];
}

/** Returns the compiler's complaint, if it has one. */
function compile(compiler: string, binary: string): string | undefined {
  if (existsSync(binary)) return undefined;
  const sources = ['serve.c', 'patterns.c', 'prepared.c', 'mixed.c'].map((file) =>
    packagePath('dist', 'bench', 'peers', file),
  );
  const { error, status, stderr } = spawnSync(compiler, ['-O2', ...sources, '-o', binary], {
    encoding: 'utf8',
  });
  return status === 0
    ? undefined
    : `${compiler} failed: ${error?.message ?? stderr.split('\n')[0]}`;
}

function cLibrary(
  name: string,
  flavour: Flavour,
  medium: Column['medium'],
  scratch: string,
): Contestant {
  const { suffix, description = TITLES[flavour] } = findLibrary(flavour) ?? {};
  const binary = join(scratch, flavour);
  return {
    column: { name, kind: 'c', medium, description },
    missing:
      suffix === undefined ? `${description} is not installed` : compile(`mpicc${suffix}`, binary),
    runs: (cell) => !bringsData(cell) && !isIn(cell, 'passive'),
    launch: (ranks, pipes) => ({
      command: [...launcherOf(flavour, suffix!, medium, ranks), binary, pipes],
      env: { UCX_TLS: 'sm,self' },
    }),
  };
}

/** `command` starts Python on that many ranks. */
export function findMpi4py(): { version: string; command(ranks: number): string[] } | undefined {
  const library = findLibrary('openmpi');
  if (library === undefined) return undefined;
  for (const python of PYTHONS) {
    const version = outputOf(python, '-c', 'import mpi4py, numpy; print(mpi4py.__version__)');
    if (version === undefined) continue;
    return {
      version: version.trim(),
      command: (ranks) => [...launcherOf('openmpi', library.suffix, 'memory', ranks), python, '-B'],
    };
  }
  return undefined;
}

function mpi4py(name: string): Contestant {
  const found = findMpi4py();
  const script = packagePath('dist', 'bench', 'peers', 'serve.py');
  return {
    column: {
      name,
      kind: 'peer',
      medium: 'memory',
      description: found ? `mpi4py ${found.version}` : name,
    },
    missing: found ? undefined : 'it needs mpi4py, NumPy and Open MPI',
    runs: (cell) =>
      !isIn(cell, 'examples', 'tasks') &&
      !isPrepared(cell) &&
      cell.workload !== 'mixed' &&
      cell.buffers !== 'rotating',
    launch: (ranks, pipes) => ({ command: [...found!.command(ranks), script, pipes] }),
  };
}

function nodeMessaging(name: string): Contestant {
  const program = packagePath('dist', 'bench', 'node-messaging.js');
  return {
    column: { name, kind: 'peer', medium: 'memory', description: `Node ${process.version}` },
    runs: ({ workload, ranks, buffers, data }) =>
      ['pingpong', 'objects'].includes(workload) &&
      ranks === 2 &&
      buffers === 'ordinary' &&
      data === 'unchanged',
    launch: (_, pipes) => ({ command: [process.execPath, program, pipes, name], voices: 1 }),
  };
}

/** In the project at hand, or else beside tsmpi. */
function findPackage(name: string): string | undefined {
  try {
    const paths = [resolve(), packagePath()];
    return pathToFileURL(createRequire(import.meta.url).resolve(name, { paths })).href;
  } catch {
    return undefined;
  }
}

function peerPool(name: string): Contestant {
  const library = findPackage(name);
  return {
    column: { name, kind: 'peer', medium: 'memory', description: name },
    missing: library === undefined ? `npm install ${name} would add it` : undefined,
    runs: (cell) => isIn(cell, 'tasks'),
    launch: (workers, pipes) => poolLaunch(name, workers, pipes, library!),
  };
}

function bareThreads(name: string): Contestant {
  return {
    column: { name, kind: 'peer', medium: 'memory', description: 'threads that only work' },
    runs: ({ workload }) => workload === 'task-uneven',
    launch: (workers, pipes) => poolLaunch(name, workers, pipes),
  };
}

export function bareLimit(name: string): Contestant {
  const isMemcpy = name === 'memcpy';
  const workloads = ['pingpong', 'bcast', ...(isMemcpy ? [] : ['barrier'])];
  const description = isMemcpy ? "one core's copy" : 'bare flags and shared arrays';
  return {
    column: { name, kind: 'limit', medium: 'memory', description },
    // It only spins, so each rank needs a CPU.
    missing: isOversubscribed(2) ? 'it needs two CPUs' : undefined,
    runs: ({ workload, ranks, buffers, data }) =>
      workloads.includes(workload) &&
      ranks === 2 &&
      ['ordinary', 'heap'].includes(buffers) &&
      data === 'unchanged',
    launch: (ranks, pipes) => ({
      command: [...tsmpiCommand(ranks, [], 'limit'), pipes, `--${name}`],
    }),
  };
}

/** C programs are built in `scratch`. */
export const PEERS: Record<string, (name: string, scratch: string) => Contestant> = {
  openmpi: (name, scratch) => cLibrary(name, 'openmpi', 'memory', scratch),
  mpich: (name, scratch) => cLibrary(name, 'mpich', 'memory', scratch),
  'openmpi-tcp': (name, scratch) => cLibrary(name, 'openmpi', 'tcp', scratch),
  mpi4py,
  worker_threads: nodeMessaging,
  child_process: nodeMessaging,
  piscina: peerPool,
  tinypool: peerPool,
  'bare-threads': bareThreads,
  limit: bareLimit,
  memcpy: bareLimit,
};
