import type { Job } from 'tsmpi/plugin/contract';
import type { PutRequest, Rendezvous, RendezvousPolicy } from 'tsmpi/plugin/engine';
import { Copier, Manner, type Moves } from './moves.js';
import type { CoopParams } from './params.js';

/** COOP-coll: a side that is blocked anyway does the copying. */
function byCalls({ senderIsBlocked, receiverIsBlocked }: Rendezvous): Copier {
  if (senderIsBlocked === receiverIsBlocked) return Copier.Both;
  return senderIsBlocked ? Copier.Sender : Copier.Receiver;
}

/** Chakraborty et al., "Cooperative Rendezvous Protocols for Improved Performance and Overlap". */
export class CooperativeRules implements RendezvousPolicy {
  readonly exposesSendBuffer = true;
  private readonly hasSpareCores: boolean;

  constructor(
    private readonly job: Job,
    private readonly moves: Moves,
    private readonly params: CoopParams,
  ) {
    const { spare_cores: spare } = params;
    this.hasSpareCores = spare === 'auto' ? job.spareCpus > 0 : spare === 'yes';
  }

  offersAdapter(bytes: number): boolean {
    const { protocol, hybrid_offload: isAllowed } = this.params;
    const isHybrid = protocol === 'auto' || protocol === 'hybrid';
    return protocol === 'hca' || (isHybrid && isAllowed && this.isLarge(bytes));
  }

  move(message: Rendezvous): void {
    const { job, moves } = this;
    // The rules concern two cores of one node.
    if (message.peer === job.rank || !job.isLocal(message.peer)) {
      return moves.share(message, Copier.Receiver, Manner.Plain);
    }
    switch (this.params.protocol) {
      case 'auto':
        return this.auto(message);
      case 'hybrid':
        return this.hybrid(message);
      case 'p2p':
        return moves.share(message, Copier.Both, Manner.Plain);
      case 'coll':
        return moves.share(message, byCalls(message), Manner.Plain);
      case 'load':
        return moves.share(message, this.byLoad(message), Manner.Charged);
      case 'hca':
        return moves.share(message, Copier.Receiver, Manner.Offloaded);
      case 'chunked':
        return moves.share(message, byCalls(message), Manner.Chunked);
      case 'synergistic':
        return moves.shareBlocks(message, Manner.Plain);
    }
  }

  serve(request: PutRequest): void {
    this.moves.serve(request);
  }

  private auto(message: Rendezvous): void {
    const { moves } = this;
    // Help costs a round trip, and gains nothing from a sender that has no core or its own copy.
    if (this.job.oversubscribed || message.isTwoWay || message.bytes < this.params.split_size) {
      moves.share(message, Copier.Receiver, this.mannerFor(message));
    } else if (message.senderIsBlocked || message.canOffload) {
      this.hybrid(message);
    } else {
      // The sender may be computing, so the receiver must not count on it.
      moves.shareBlocks(message, Manner.FewBlocks);
    }
  }

  private hybrid(message: Rendezvous): void {
    const manner = this.mannerFor(message);
    if (message.senderIsBlocked || message.receiverIsBlocked) {
      this.moves.share(message, byCalls(message), manner);
    } else {
      this.moves.share(message, this.byLoad(message), manner | Manner.Charged);
    }
  }

  private mannerFor({ bytes }: Rendezvous): Manner {
    return this.isLarge(bytes) ? Manner.Chunked | Manner.Offloaded : Manner.Plain;
  }

  /** COOP-load: the side that owes fewer copies takes this one. */
  private byLoad({ peer }: Rendezvous): Copier {
    const { loads } = this.moves;
    const excess = loads.of(this.job.rank) - loads.of(peer);
    if (excess === 0) return Copier.Both;
    return excess > 0 ? Copier.Sender : Copier.Receiver;
  }

  private isLarge(bytes: number): boolean {
    return this.hasSpareCores && bytes >= this.params.large_size;
  }
}
