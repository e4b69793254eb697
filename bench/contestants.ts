import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { packagePath } from '../framework/package-root.js';
import { usableCpuCount } from '../framework/topology/cpus.js';

/** Something that can run the cells. Its arguments follow `command`. */
export interface Contestant {
  readonly name: string;
  readonly kind: 'tsmpi' | 'c' | 'python';
  /** Absent if it is not installed. */
  readonly command?: readonly string[];
  readonly env?: Record<string, string>;
}

// Debian's own Python is the one that has Debian's mpi4py.
const PYTHON = '/usr/bin/python3';

function succeeds(command: string, ...args: string[]): boolean {
  return spawnSync(command, args, { stdio: 'ignore' }).status === 0;
}

function bindingFor(ranks: number): string {
  return ranks <= usableCpuCount() ? 'core' : 'none';
}

export function tsmpi(
  name: string,
  ranks: number,
  flags: readonly string[],
  args: readonly string[] = [],
): Contestant {
  const run = ['run', '-n', String(ranks), '--bind-to', bindingFor(ranks), ...flags];
  const program = packagePath('dist', 'bench', 'cells.js');
  return {
    name,
    kind: 'tsmpi',
    command: [process.execPath, packagePath('dist', 'cli.js'), ...run, program, ...args],
  };
}

/** Open MPI, MPICH and mpi4py, on shared memory and loopback only. The C program is built in `folder`. */
export function peers(ranks: number, folder: string): Contestant[] {
  const openMpi = [
    ...['mpirun.openmpi', '-n', String(ranks), '--bind-to', bindingFor(ranks)],
    ...['--allow-run-as-root', '--oversubscribe', '--mca', 'oob_tcp_if_include', 'lo'],
    ...['--mca', 'pml', 'ob1', '--mca', 'btl', 'self,vader'],
  ];
  const mpich = [
    'mpirun.mpich',
    '-hosts',
    '127.0.0.1',
    '-n',
    String(ranks),
    '-bind-to',
    bindingFor(ranks),
  ];

  const compiled = (flavour: string, launcher: string[]): string[] | undefined => {
    const binary = join(folder, flavour);
    const source = packagePath('bench', 'peers', 'cells.c');
    return succeeds(`mpicc.${flavour}`, '-O2', source, '-o', binary)
      ? [...launcher, binary]
      : undefined;
  };
  const script = packagePath('bench', 'peers', 'cells.py');
  const hasMpi4py =
    succeeds(PYTHON, '-c', 'import mpi4py, numpy') && succeeds('mpirun.openmpi', '--version');
  return [
    { name: 'Open MPI', kind: 'c', command: compiled('openmpi', openMpi) },
    { name: 'MPICH', kind: 'c', command: compiled('mpich', mpich), env: { UCX_TLS: 'sm,self' } },
    {
      name: 'mpi4py',
      kind: 'python',
      command: hasMpi4py ? [...openMpi, PYTHON, script] : undefined,
    },
  ];
}
