export type Workload = 'barrier' | 'pingpong' | 'bcast' | 'allreduce' | 'fresh-allreduce';

/** One measurement: a workload on `Float64Array`s of one size. */
export interface Cell {
  readonly workload: Workload;
  readonly bytes: number;
}

const KIB = 1024;
const MIB = 1024 * KIB;
const SIZES = [8, 4 * KIB, 64 * KIB, MIB, 16 * MIB];

function cellsOf(workload: Workload, sizes: readonly number[]): Cell[] {
  return sizes.map((bytes) => ({ workload, bytes }));
}

export const HEADLINE_CELLS: readonly Cell[] = [
  ...cellsOf('barrier', [0]),
  ...cellsOf('pingpong', SIZES),
  ...cellsOf('bcast', SIZES),
  ...cellsOf('allreduce', SIZES),
  ...cellsOf('fresh-allreduce', SIZES.slice(2)),
];

/** Calls in each batch: an even number that takes some milliseconds at every size. */
export function callsPerBatch({ bytes }: Cell, most: number): number {
  return 2 * Math.ceil(Math.min(most, (64 * MIB) / Math.max(bytes, 1)) / 2);
}

export function labelOf({ workload, bytes }: Cell): string {
  if (bytes === 0) return workload;
  const [unit, name] =
    bytes % MIB === 0 ? [MIB, 'MiB'] : bytes % KIB === 0 ? [KIB, 'KiB'] : [1, 'B'];
  return `${workload} ${bytes / unit} ${name}`;
}
