import { existsSync, readFileSync } from 'node:fs';
import { versionAt } from '../../base/copies.js';
import { packagePath } from '../../base/package-root.js';
import { formatTable } from '../../base/text-table.js';
import { ProcessMemory } from '../../memory/process-memory.js';
import { nativePins, whyPortable } from '../../native/binding.js';
import { usableCpuCount } from '../../topology/cpus.js';
import type { Report } from './report.js';

type Path = readonly [name: string, use: string, obstacle: string | undefined];

const YAMA = '/proc/sys/kernel/yama/ptrace_scope';

function obstacleToSystemCopies(): string | undefined {
  const probe = new Uint8Array(new ArrayBuffer(128));
  const error = new ProcessMemory(process.pid).read(ProcessMemory.locate(probe), probe, 0, 1);
  if (error !== undefined) {
    return `process_vm_readv fails with ${error}. Allow it, in Docker by --cap-add SYS_PTRACE, or use alloc()`;
  }
  const scope = existsSync(YAMA) ? Number(readFileSync(YAMA, 'utf8')) : 0;
  if (scope < (process.getuid?.() === 0 ? 3 : 2)) return undefined;
  return `kernel.yama.ptrace_scope is ${scope}. Set it to 1, or use alloc()`;
}

function obstacleToAdoption(): string | undefined {
  if (nativePins() !== null) return undefined;
  return 'the second addon does not fit this Node. Install a C++ compiler, or name one in CXX';
}

function obstacleToParallelism(): string | undefined {
  if (usableCpuCount() > 1) return undefined;
  return "one CPU is usable. Check taskset, and the container's quota";
}

/** A few lines on whether this machine runs tsmpi at its full speed. */
export function formatHealth({ selection }: Report): string {
  const { version, platform, arch } = process;
  const portable = whyPortable();
  const ofAddons: Path[] = portable
    ? [['Native addons', '', `the portable mode is in use, since ${portable}`]]
    : [
        ['Adoption', 'a reused array moves in one copy', obstacleToAdoption()],
        ['System copies', 'any large array can move in one copy', obstacleToSystemCopies()],
      ];
  const paths: Path[] = [
    ...ofAddons,
    ['Several CPUs', `${usableCpuCount()} are usable`, obstacleToParallelism()],
  ];
  const rows = paths.map(([name, use, obstacle]) => [
    name,
    obstacle ? 'NO' : 'yes',
    obstacle ?? use,
  ]);
  const collectives = new Set(selection?.coll.map(({ component }) => component));
  return [
    `tsmpi ${versionAt(packagePath())} on Node ${version}, ${platform} ${arch}, from ${packagePath()}`,
    paths.some(([, , obstacle]) => obstacle)
      ? 'Not all quick paths are available here. Results are the same, and some calls are slower.'
      : 'All quick paths are available here.',
    formatTable(rows).replace(/^/gm, '  '),
    `Selected: pml ${selection?.pml ?? 'none'}; btl ${selection?.btl.join(', ') || 'none'}; coll ${[...collectives].join(', ')}`,
  ].join('\n');
}
