import { MpiError } from '../base/errors.js';
import type { Placement } from '../memory/placed-array.js';
import { type Copy, isWhollyMapped, PlacedCopier } from '../memory/placed-copier.js';
import type { Peers } from './peers.js';

/** Stands in for RDMA: it copies each byte once, straight between the two ranks' own arrays. */
export class Copier {
  private readonly placed: PlacedCopier;
  /** Why some rank of the node cannot use CMA. */
  private readonly cmaFault: string | undefined;

  /** All ranks of the node make it together. */
  constructor(private readonly peers: Peers) {
    const worldRanks = peers.worldRanks.slice(0, peers.node.size);
    this.placed = new PlacedCopier(peers.runtime, worldRanks, 'gravel');
    this.cmaFault = this.placed.probeCma((value) => peers.node.values.allgather(value));
  }

  get hasCma(): boolean {
    return this.cmaFault === undefined;
  }

  requireReachable(placement: Placement, role: string): void {
    if (this.cmaFault === undefined || isWhollyMapped(placement)) return;
    throw new MpiError('ERR_BUFFER', {
      problem: `peers can reach all of ${role} only by process_vm_readv, which fails here with ${this.cmaFault}`,
      remedy: 'Make it with alloc(), or run with --threads.',
    });
  }

  copy(copy: Copy): void {
    const { peers } = this;
    const { direction, peer } = copy;
    peers.visit(peer, () => {
      const error = this.placed.copy(copy);
      if (error === undefined) return;
      if (error === 'ESRCH') throw peers.goneError(peer, 'waiting for its announced buffer');
      throw new MpiError('ERR_BUFFER', {
        problem: `process_vm_${direction === 'put' ? 'write' : 'read'}v on rank ${peers.rankOf(peer)}'s buffer failed with ${error}`,
        remedy: 'Arrays from alloc() need no system call.',
      });
    });
  }
}
