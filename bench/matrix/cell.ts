import { z } from 'zod';
import { BLOCKING_OPERATIONS } from '../../framework/base/operations.js';

export const BUFFER_KINDS = ['ordinary', 'heap', 'once', 'rotating'] as const;
export const DATA_KINDS = ['unchanged', 'fresh'] as const;
export const COMPUTE_KINDS = ['busy', 'sleep'] as const;

const STREAMS = ['bandwidth', 'two-way', 'message-rate', 'stream'];
export const FAMILIES = {
  'point-to-point': ['pingpong', 'preposted', 'halo', ...STREAMS, 'one-to-all', 'objects'],
  collectives: [...BLOCKING_OPERATIONS] as string[],
  'non-blocking': BLOCKING_OPERATIONS.map((name) => `i${name}`),
  overlaps: ['overlap', 'early-sender', 'early-receiver', 'late-receiver', 'skew'],
  'strided-views': ['column', 'face'],
  exchanges: ['neighborAlltoall', 'alltoallw', 'reduceScatterv'],
  persistent: ['persistent-halo', 'persistent-allreduce'],
  'one-sided': ['put', 'get', 'accumulate', 'fetch-and-op', 'lock-put', 'fence-put'],
  passive: ['passive-put'],
  examples: ['cg', 'cg-w', 'heat'],
  everyday: ['records', 'attachment', 'awaited', 'split', 'first-allreduce'],
  tasks: ['task', 'task-burst', 'task-array', 'task-uneven', 'pool-start'],
};
export const WORKLOADS = [...Object.values(FAMILIES).flat(), 'inplace', 'mixed'];

export const Cell = z.object({
  workload: z.string(),
  bytes: z.number().nonnegative(),
  ranks: z.number().positive(),
  buffers: z.enum(BUFFER_KINDS),
  data: z.enum(DATA_KINDS),
  compute: z.enum(COMPUTE_KINDS).optional(),
});
export type Cell = z.infer<typeof Cell>;

const SIZED_AMONG_OWN = ['objects', 'attachment', 'awaited', 'first-allreduce', 'task-array'];
/** The tasks that one call of a workload submits at once. */
const BURSTS: Record<string, number | undefined> = { 'task-burst': 20_000, 'task-uneven': 10_000 };

const KIB = 1024;
const MIB = 1024 * KIB;
const LARGEST_WINDOW = 64;
const WINDOW_BYTES = 4 * MIB;

export function isIn({ workload }: Cell, ...families: (keyof typeof FAMILIES)[]): boolean {
  return families.some((family) => FAMILIES[family].includes(workload));
}

/** Whether it is timed from a job's first call, so that each sample needs new processes. */
export function isCold({ workload }: Cell): boolean {
  return workload === 'mixed' || workload === 'first-allreduce';
}

/** Whether the workload makes its own data, in place of the cell's arrays. No C peer has those. */
export function bringsData(cell: Cell): boolean {
  return isIn(cell, 'examples', 'everyday', 'tasks') || cell.workload === 'objects';
}

/** Whether it prepares views, requests or a window on one pair of arrays. mpi4py runs none of those. */
export function isPrepared(cell: Cell): boolean {
  return isIn(cell, 'strided-views', 'exchanges', 'persistent', 'one-sided', 'passive');
}

export function computes(cell: Cell): boolean {
  return isIn(cell, 'overlaps', 'passive');
}

/** Resets the axes that mean nothing to the workload, so that equal measurements are one cell. */
export function normalized(cell: Cell): Cell {
  const { workload, ranks } = cell;
  const isSized = bringsData(cell)
    ? SIZED_AMONG_OWN.includes(workload)
    : !workload.endsWith('barrier');
  const hasArrays = isSized && !bringsData(cell) && !isCold(cell);
  const isFromPool = workload === 'task-array' && cell.buffers === 'heap';
  const keepsBuffers = isPrepared(cell) ? cell.buffers === 'heap' : hasArrays || isFromPool;
  const bytes = workload === 'fetch-and-op' ? Float64Array.BYTES_PER_ELEMENT : cell.bytes;
  return {
    workload,
    bytes: isSized ? bytes : 0,
    ranks,
    buffers: keepsBuffers ? cell.buffers : 'ordinary',
    data: hasArrays ? cell.data : 'unchanged',
    compute: computes(cell) ? cell.compute : undefined,
  };
}

/** The messages that one call sends to a peer. */
export function windowOf({ workload, bytes }: Cell): number {
  if (!STREAMS.includes(workload)) return BURSTS[workload] ?? 1;
  return Math.max(2, Math.min(LARGEST_WINDOW, Math.floor(WINDOW_BYTES / bytes)));
}

/** The messages of the whole job that move in a figure's time, where that is a rate worth giving. */
export function messagesOf({ workload, ranks }: Cell): number | undefined {
  const pairs = Math.floor(ranks / 2);
  return new Map([
    ['bandwidth', 1],
    ['stream', 1],
    ['two-way', 2],
    ['message-rate', pairs],
  ]).get(workload);
}

export function formatBytes(bytes: number): string {
  if (bytes % MIB === 0) return `${bytes / MIB} MiB`;
  return bytes % KIB === 0 ? `${bytes / KIB} KiB` : `${bytes} B`;
}

/** All but the size and the ranks: `fresh allreduce (heap)`. */
export function seriesOf({ workload, buffers, data, compute }: Cell): string {
  const qualifiers = [buffers === 'ordinary' ? undefined : buffers, compute].filter(Boolean);
  const suffix = qualifiers.length > 0 ? ` (${qualifiers.join(', ')})` : '';
  return `${data === 'fresh' ? 'fresh ' : ''}${workload}${suffix}`;
}

export function labelOf(cell: Cell): string {
  if (cell.workload === 'mixed') return `${seriesOf(cell)} up to ${formatBytes(cell.bytes)}`;
  return cell.bytes === 0 ? seriesOf(cell) : `${seriesOf(cell)} ${formatBytes(cell.bytes)}`;
}

/** Tells any two cells apart. */
export function keyOf(cell: Cell): string {
  return `${labelOf(cell)}, ${cell.ranks} ranks`;
}
