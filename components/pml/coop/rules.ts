import type { Job } from 'tsmpi/plugin/contract';
import type { PutRequest, Rendezvous, RendezvousPolicy } from 'tsmpi/plugin/engine';
import { Copier, Manner, type Moves } from './moves.js';
import type { CoopParams } from './params.js';
import { Races, Way } from './race.js';

/** COOP-coll: a side that is blocked anyway does the copying. */
function byCalls({ senderIsBlocked, receiverIsBlocked }: Rendezvous): Copier {
  if (senderIsBlocked === receiverIsBlocked) return Copier.Both;
  return senderIsBlocked ? Copier.Sender : Copier.Receiver;
}

/** Chakraborty et al., "Cooperative Rendezvous Protocols for Improved Performance and Overlap". */
export class CooperativeRules implements RendezvousPolicy {
  readonly exposesSendBuffer = true;
  readonly favoursRings: boolean;
  private readonly hasSpareCores: boolean;
  /** By world rank. */
  private readonly races: Races[] = [];

  constructor(
    private readonly job: Job,
    private readonly moves: Moves,
    private readonly params: CoopParams,
  ) {
    const { spare_cores: spare } = params;
    this.favoursRings = params.protocol === 'auto';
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

  /** Not the paper's: where data changes, two pipelined copies often beat one. */
  private auto(message: Rendezvous): void {
    if (message.canOffload || !message.canStream) return this.direct(message);
    if (message.shouldStream) return this.moves.pipeline(message);
    // Between threads one copy needs no adoption or mapping, and wins too often for a race to pay.
    if (message.sharesAddressSpace) return this.direct(message);
    this.race(message);
  }

  private race(message: Rendezvous): void {
    const isPuttable = (!message.canGet || !this.isBestAlone(message)) && message.exposeForPut();
    if (!message.canGet && !isPuttable) return this.moves.pipeline(message);
    const { bytes } = message;
    const races = (this.races[message.peer] ??= new Races());
    const race = races.of(bytes, message.reach);
    const start = performance.now();
    const way = race.choose();
    message.whenArrived(() => race.record(way, races.timeSince(start) / bytes));
    if (way === Way.Pipeline) this.moves.pipeline(message);
    else this.direct(message);
  }

  /** Help costs a round trip, and gains nothing from a sender that has no core or its own copy. */
  private isBestAlone({ isTwoWay, bytes }: Rendezvous): boolean {
    return this.job.oversubscribed || isTwoWay || bytes < this.params.split_size;
  }

  private direct(message: Rendezvous): void {
    const { moves } = this;
    if (this.isBestAlone(message)) {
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
