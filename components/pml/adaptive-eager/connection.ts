import type { Services } from 'tsmpi/plugin/contract';
import { type Departure, microseconds, type Pair } from 'tsmpi/plugin/steering';
import { Demand } from './demand.js';
import type { AdaptiveParams } from './params.js';

/** The paper's packets, in the order of a switch. */
export const enum Step {
  HandshakeRequest,
  HandshakeReply,
  ConnectionRequest,
  ConnectionReply,
  Established,
  EstablishedAck,
}

const REFUSAL = -1;

/**
 * One pair's eager limit, and the in-band switch that raises it. The mailboxes of one capacity
 * stand for the paper's queue pair and the buffers posted to it.
 */
export class Connection {
  /** 0 while the transport's own limit holds. */
  private limit = 0;
  private nextLimit = 0;
  private role: 'none' | 'asking' | 'initiator' | 'responder' = 'none';
  private wasRefused = false;
  private demand: Demand;

  constructor(
    private readonly pair: Pair,
    private readonly services: Services,
    private readonly params: AdaptiveParams,
  ) {
    this.demand = new Demand(params);
  }

  depart(message: Departure): void {
    if (message.synchronous) return;
    if (message.bytes <= this.limit) message.tryPush();
    else if (message.bytes <= this.params.max_limit) this.demand.onRendezvous(message.bytes);
  }

  onWait({ blocking, synchronous, bytes, postedAt }: Departure): void {
    const { demand, params } = this;
    if (blocking || synchronous || bytes <= this.limit || bytes > params.max_limit) return;
    demand.onWait(bytes, microseconds() - postedAt);
    if (!demand.wouldGain || this.role !== 'none' || this.wasRefused) return;
    if (demand.limit <= this.limit || !this.canAfford(demand.limit)) return;
    this.role = 'asking';
    this.count('requests');
    this.pair.tell(Step.HandshakeRequest, [demand.limit]);
  }

  /** A message under the limit is announced if its sender's buffers were freed as idle. */
  onAnnounced(bytes: number): void {
    if (bytes <= this.limit && this.role === 'none') this.postBuffers(this.limit);
  }

  onPacket(step: Step, [limit]: readonly number[]): void {
    const { pair } = this;
    switch (step) {
      case Step.HandshakeRequest:
        return this.answer(limit);
      case Step.HandshakeReply:
        return this.onAnswer(limit);
      case Step.ConnectionRequest:
        this.postBuffers(this.nextLimit);
        return pair.tell(Step.ConnectionReply);
      case Step.ConnectionReply:
        return this.leaveOldPath();
      case Step.Established:
        return this.role === 'responder' ? this.leaveOldPath() : pair.tell(Step.EstablishedAck);
      case Step.EstablishedAck:
        if (this.role === 'responder') pair.tell(Step.EstablishedAck);
        this.role = 'none';
        return this.count('switches');
    }
  }

  private answer(asked: number): void {
    // When both ask at once, the lower rank's request stands.
    if (this.role === 'asking' && this.services.job.rank < this.pair.rank) return;
    const own = this.demand.limit <= this.params.max_limit ? this.demand.limit : 0;
    this.nextLimit = Math.max(asked, own);
    const agrees = this.canAfford(this.nextLimit);
    this.role = agrees ? 'responder' : 'none';
    this.pair.tell(Step.HandshakeReply, [agrees ? this.nextLimit : REFUSAL]);
  }

  private onAnswer(limit: number): void {
    if (limit === REFUSAL) {
      this.role = 'none';
      this.wasRefused = true;
      return this.count('refused');
    }
    this.role = 'initiator';
    this.nextLimit = limit;
    this.postBuffers(limit);
    this.pair.tell(Step.ConnectionRequest);
  }

  private leaveOldPath(): void {
    const { pair } = this;
    pair.giveUpMailboxes(this.limit);
    pair.tell(Step.Established);
    this.limit = this.nextLimit;
    this.demand = new Demand(this.params);
    this.services.counters.own(`limit_${pair.rank}`).value = this.limit;
  }

  private postBuffers(limit: number): void {
    const { mailboxes } = this.pair;
    let posted = mailboxes.capacities.filter((capacity) => capacity === limit).length;
    while (posted < this.params.buffers && this.hasPoolFor(limit) && mailboxes.lend(limit))
      posted++;
  }

  private canAfford(limit: number): boolean {
    const { buffers, max_limit: highest } = this.params;
    return (
      limit <= highest && this.hasPoolFor(limit) && this.pair.pools.hasRoomFor(buffers * limit)
    );
  }

  private hasPoolFor(limit: number): boolean {
    const { pools } = this.pair;
    return pools.has(limit) || pools.count < this.params.max_pools;
  }

  private count(event: string): void {
    this.services.counters.own(event).add(1);
  }
}
