import { packagePath } from '../../framework/base/package-root.js';
import { usableCpuCount } from '../../framework/topology/cpus.js';
import type { Cell } from '../matrix/cell.js';
import type { Reply } from '../protocol.js';
import type { Column } from '../results.js';

export interface Launch {
  readonly command: readonly string[];
  readonly env?: Record<string, string>;
  /** The processes that answer, if not one for each rank. */
  readonly voices?: number;
}

export interface Evidence {
  readonly counters: Record<string, number>;
  readonly choice: Reply['choice'];
}

export interface Contestant {
  readonly column: Column;
  /** Why it cannot run on this machine. */
  readonly missing?: string;
  runs(cell: Cell): boolean;
  /** `pipes` is the folder of bench/protocol.ts. */
  launch(ranks: number, pipes: string): Launch;
  /** The same for the workloads of a pool, if those need another program. */
  launchPool?(workers: number, pipes: string): Launch;
  /** Says why, if something other than the component that it names did the work. */
  objection?(cell: Cell, evidence: Evidence): string | undefined;
}

/** `library` is the URL of a peer's module. */
export function poolLaunch(
  name: string,
  workers: number,
  pipes: string,
  ...library: string[]
): Launch {
  const program = packagePath('dist', 'bench', 'pools.js');
  return {
    command: [process.execPath, program, pipes, name, String(workers), ...library],
    voices: 1,
  };
}

export function isOversubscribed(ranks: number): boolean {
  return ranks > usableCpuCount();
}

export function bindingFor(ranks: number): string {
  return isOversubscribed(ranks) ? 'none' : 'core';
}
