import type { Counter, Services } from 'tsmpi/plugin/contract';
import type { PutRequest, Rendezvous, Share } from 'tsmpi/plugin/engine';
import { Loads } from './loads.js';
import type { CoopParams } from './params.js';
import { SynergisticCopy } from './synergistic.js';

/** Who copies a message. The values are the halves that fall to the sender. */
export const enum Copier {
  Receiver = 0,
  Both = 1,
  Sender = 2,
}

/** How a copy is made. It travels to the sender as the hint of a request. */
export const enum Manner {
  Plain = 0,
  /** The low bits carry what the sender has been charged. */
  ChargeMask = 3,
  Charged = 4,
  Chunked = 8,
  /** The receiver's share goes through the adapter, wholly or in part. */
  Offloaded = 16,
  Synergistic = 32,
  /** Of a synergistic copy. A claim is a cache miss, and over CMA a block is a system call. */
  FewBlocks = 64,
  SlotShift = 7,
}

const LINE_BYTES = 64;
const MOST_SMALL_BLOCKS = 6;
const FEW_BLOCKS = 8;
const LEAST_OF_FEW_BLOCKS = 64 * 1024;

function lineBefore(offset: number): number {
  return offset - (offset % LINE_BYTES);
}

/** Carries out what the rules of rules.ts decide, on both sides. */
export class Moves {
  readonly loads: Loads;
  private readonly rank: number;
  private readonly synergy: SynergisticCopy;
  private readonly byCopier: readonly Counter[];
  private readonly pipelined: Counter;
  private readonly synergistic: Counter;
  private readonly chunks: Counter;
  private readonly offloadedBytes: Counter;

  constructor(
    services: Services,
    private readonly params: CoopParams,
  ) {
    const counter = (name: string): Counter => services.counters.own(name);
    this.rank = services.job.rank;
    this.loads = new Loads(services);
    this.synergy = new SynergisticCopy(services);
    this.byCopier = ['rget', 'split', 'rput'].map(counter);
    this.pipelined = counter('pipeline');
    this.synergistic = counter('synergistic');
    this.chunks = counter('chunks');
    this.offloadedBytes = counter('offloaded_bytes');
  }

  /** The sender is asked first, so that the two copies run side by side. */
  share(message: Rendezvous, wanted: Copier, manner: Manner): void {
    const copier = this.feasible(message, wanted);
    if (copier === undefined) {
      this.pipelined.add(1);
      return message.requestFragments(0, message.bytes);
    }
    this.byCopier[copier].add(1);
    const { bytes } = message;
    const middle = copier === Copier.Receiver ? bytes : lineBefore((bytes * (2 - copier)) / 2);
    const isCharged = (manner & Manner.Charged) !== 0;
    if (isCharged) this.charge(message, copier);
    if (middle < bytes) message.requestPut(middle, bytes, isCharged ? manner | copier : manner);
    if (middle > 0) this.fetch(message, middle, manner);
  }

  pipeline(message: Rendezvous): void {
    this.pipelined.add(1);
    message.requestStream();
  }

  shareBlocks(message: Rendezvous, manner: Manner): void {
    const hasBlocks = message.bytes >= 2 * this.params.small_block;
    const isMutual = hasBlocks && message.canGet && message.exposeForPut();
    const slot = isMutual ? this.synergy.reserve() : undefined;
    if (slot === undefined) return this.share(message, Copier.Receiver, Manner.Plain);
    this.synergistic.add(1);
    message.requestPut(0, message.bytes, manner | Manner.Synergistic | (slot << Manner.SlotShift));
    this.synergy.receive(message, slot, this.blockBytes(message.bytes, manner));
  }

  serve(request: PutRequest): void {
    const { from, to, hint } = request;
    if (hint & Manner.Synergistic) {
      return this.synergy.help(request, hint >> Manner.SlotShift, this.blockBytes(to, hint));
    }
    const charge = hint & Manner.ChargeMask;
    if (charge > 0) request.whenCopied(() => this.loads.add(this.rank, -charge));
    if (hint & Manner.Chunked) this.inChunks(request, from, to, request.put.bind(request));
    else request.put(from, to);
  }

  private blockBytes(bytes: number, manner: Manner): number {
    const { small_block: small, large_block: large } = this.params;
    if (manner & Manner.FewBlocks)
      return Math.max(LEAST_OF_FEW_BLOCKS, lineBefore(bytes / FEW_BLOCKS) + LINE_BYTES);
    return bytes <= MOST_SMALL_BLOCKS * small ? small : large;
  }

  /** A side can copy only if the other's buffer is within its reach. */
  private feasible(message: Rendezvous, wanted: Copier): Copier | undefined {
    if (!message.canGet) return message.exposeForPut() ? Copier.Sender : undefined;
    if (wanted === Copier.Both && message.bytes < this.params.split_size) return Copier.Receiver;
    return wanted !== Copier.Receiver && message.exposeForPut() ? wanted : Copier.Receiver;
  }

  /** A whole copy weighs two and a half one. Each side takes its charge off when it has copied. */
  private charge(message: Rendezvous, copier: Copier): void {
    const own = 2 - copier;
    this.loads.add(message.peer, copier);
    this.loads.add(this.rank, own);
    message.whenCopied(() => this.loads.add(this.rank, -own));
  }

  private fetch(message: Rendezvous, to: number, manner: Manner): void {
    const from = manner & Manner.Offloaded ? this.offload(message, to) : 0;
    if (from === to) return;
    if (manner & Manner.Chunked) this.inChunks(message, from, to, message.get.bind(message));
    else message.get(from, to);
  }

  /** Returns the adapter's share: all while the program computes, else what makes both end together. */
  private offload(message: Rendezvous, bytes: number): number {
    const { hca_ratio: ratio, offload_limit: limit } = this.params;
    const share = message.receiverIsBlocked ? lineBefore((bytes * ratio) / (1 + ratio)) : bytes;
    if (share === 0 || !message.canOffload || !this.loads.tryBeginOffload(limit)) return 0;
    message.whenCopied(() => this.loads.endOffload());
    message.offload(0, share);
    this.offloadedBytes.add(share);
    return share;
  }

  private inChunks(
    side: Share,
    from: number,
    to: number,
    copy: (from: number, to: number) => void,
  ): void {
    const end = Math.min(from + this.params.chunk_size, to);
    copy(from, end);
    this.chunks.add(1);
    if (end < to) side.defer(() => this.inChunks(side, end, to, copy));
  }
}
