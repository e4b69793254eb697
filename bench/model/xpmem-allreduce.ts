// Hashmi, "Designing Shared Address Space MPI libraries in the Many-core Era". The slides do not
// define their symbols; the meanings here follow from the algorithm. Times are in nanoseconds.
import { ceilLog } from '../../components/common/cache-line-model/arithmetic.js';

interface Line {
  readonly startup: number;
  readonly perByte: number;
}

export interface XpmemCosts {
  /** C: swapping the descriptors of the arrays. */
  readonly exchange: number;
  /** c: combining one byte of a peer's array. */
  readonly combine: number;
  /** a′ and b′ */
  readonly copy: Line;
}

/** m, a and b */
export type Network = Line & { readonly nodes: number };

const ONE_NODE: Network = { nodes: 1, startup: 0, perByte: 0 };

/** Exchange, combine one slice, reduce it across the nodes, and copy the other slices. */
export function xpmemAllreduceCost(
  { exchange, combine, copy }: XpmemCosts,
  ranksPerNode: number,
  bytes: number,
  network: Network = ONE_NODE,
): number {
  const slice = bytes / ranksPerNode;
  const peers = ranksPerNode - 1;
  const across = ceilLog(network.nodes) * (network.startup + slice * (network.perByte + combine));
  return (
    exchange + peers * slice * combine + across + peers * (copy.startup + copy.perByte * slice)
  );
}
