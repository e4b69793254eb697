import { dirname, join } from 'node:path';
import { native } from '../native/binding.js';
import { readOptional } from '../native/system-files.js';

/** The CPUs' worth of time that one cgroup folder allows, in either version of cgroups. */
function quotaOfFolder(folder: string): number {
  const [quota, period] = readOptional(join(folder, 'cpu.max'))?.split(' ') ?? [
    readOptional(join(folder, 'cpu.cfs_quota_us')),
    readOptional(join(folder, 'cpu.cfs_period_us')),
  ];
  const cpus = Number(quota) / Number(period);
  return cpus > 0 ? cpus : Infinity;
}

/** The tightest CPU quota of this process's cgroup and its ancestors, or `Infinity`. */
export function cpuQuota(root = '/'): number {
  let tightest = Infinity;
  for (const line of readOptional(join(root, 'proc/self/cgroup'))?.split('\n') ?? []) {
    const [, controllers, path] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (controllers !== '' && !controllers?.split(',').includes('cpu')) continue;
    for (let group = path; ; group = dirname(group)) {
      const folder = join(root, 'sys/fs/cgroup', controllers, group);
      tightest = Math.min(tightest, quotaOfFolder(folder));
      if (group === '/') break;
    }
  }
  return tightest;
}

/** The CPUs in this thread's affinity mask. */
export function allowedCpus(): number[] {
  return native().getAffinity();
}

/** How many ranks can run at once on `cpus` within the quota. */
export function usableCpuCount(cpus: readonly number[] = allowedCpus()): number {
  return Math.max(1, Math.min(new Set(cpus).size, Math.floor(cpuQuota())));
}

/** The allowed CPUs, grouped by the core whose hardware threads they are. */
export function allowedCores(): number[][] {
  const cores = new Map<string, number[]>();
  for (const cpu of allowedCpus()) {
    const siblings = `/sys/devices/system/cpu/cpu${cpu}/topology/thread_siblings_list`;
    const core = readOptional(siblings) ?? String(cpu);
    cores.set(core, [...(cores.get(core) ?? []), cpu]);
  }
  return [...cores.values()];
}

/** Runs `start` bound to `cpus`, so that every thread of what it starts inherits the binding. */
export function withAffinity<Result>(cpus: readonly number[], start: () => Result): Result {
  const before = allowedCpus();
  native().setAffinity(cpus);
  try {
    return start();
  } finally {
    native().setAffinity(before);
  }
}
