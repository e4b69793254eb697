import { join } from 'node:path';
import { native } from '../native/binding.js';
import { numberedEntries, parseCpuList, readOptional } from '../native/system-files.js';

/** Where a hardware thread is. */
export interface Place {
  /** Counted from 0 without gaps, as is `core`. */
  readonly socket: number;
  readonly core: number;
  /** The kernel's own number, which `move_pages` reports too. */
  readonly numaNode: number;
}

export interface Caches {
  /** One core's. */
  readonly l2Bytes: number;
  /** One instance of the last level. */
  readonly lastLevelBytes: number;
  /** Whether the last level repeats what the levels below it hold. */
  readonly lastLevelInclusive: boolean;
}

const CPUS = 'sys/devices/system/cpu';
const NODES = 'sys/devices/system/node';
const ASSUMED_L2_BYTES = 512 * 1024;
const ASSUMED_LAST_LEVEL_BYTES = 8 * 1024 * 1024;

function onlineCpus(root: string): number[] {
  const cpus = parseCpuList(readOptional(join(root, CPUS, 'online')));
  return cpus.length > 0 ? cpus : [0];
}

/** Numbers names in the order of their first appearance. */
function numbering(): (name: string) => number {
  const numbers = new Map<string, number>();
  return (name) => {
    if (!numbers.has(name)) numbers.set(name, numbers.size);
    return numbers.get(name) as number;
  };
}

/** The place of each online CPU. */
export function readPlaces(root: string): Map<number, Place> {
  const nodeOfCpu = new Map<number, number>();
  for (const node of numberedEntries(join(root, NODES), 'node')) {
    const cpus = parseCpuList(readOptional(join(root, NODES, `node${node}`, 'cpulist')));
    for (const cpu of cpus) nodeOfCpu.set(cpu, node);
  }
  const socketNumber = numbering();
  const coreNumber = numbering();
  const places = new Map<number, Place>();
  for (const cpu of onlineCpus(root)) {
    const folder = join(root, CPUS, `cpu${cpu}`, 'topology');
    places.set(cpu, {
      socket: socketNumber(readOptional(join(folder, 'physical_package_id')) ?? '0'),
      core: coreNumber(readOptional(join(folder, 'thread_siblings_list')) ?? String(cpu)),
      numaNode: nodeOfCpu.get(cpu) ?? 0,
    });
  }
  return places;
}

/** The caches of the first online CPU, so that ranks on unlike cores still agree. */
export function readCaches(root: string): Caches {
  const folder = join(root, CPUS, `cpu${onlineCpus(root)[0]}`, 'cache');
  const bytesByLevel: number[] = [];
  for (const index of numberedEntries(folder, 'index')) {
    const read = (name: string): string => readOptional(join(folder, `index${index}`, name)) ?? '';
    const bytes = parseInt(read('size'), 10) * 1024;
    if (read('type') !== 'Instruction' && bytes > 0) bytesByLevel[Number(read('level'))] = bytes;
  }
  return {
    l2Bytes: bytesByLevel[2] ?? ASSUMED_L2_BYTES,
    lastLevelBytes: bytesByLevel.slice(2).at(-1) ?? ASSUMED_LAST_LEVEL_BYTES,
    // sysfs does not say; the processor does.
    lastLevelInclusive: native().isLastLevelCacheInclusive(),
  };
}
