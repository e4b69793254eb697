import type { Counter, PutRequest, Rendezvous, Services } from 'tsmpi/plugin';
import type { CoopParams } from './params.js';

const SLOTS_PER_RANK = 64;
const LINE_WORDS = 16;
const MOST_SMALL_BLOCKS = 6;

const enum Word {
  Claimed,
  /** The sides that have yet to leave. The sender may look long after the message has arrived. */
  Holders,
}

/**
 * Friedley et al., "Hybrid MPI": both sides claim blocks from one shared counter, so the receiver
 * never waits for a sender that is busy elsewhere. The receiver takes its blocks from the front and
 * the sender from the back, which gives each side one range to report.
 */
export class SynergisticCopy {
  private readonly words: Int32Array;
  private readonly receiverBlocks: Counter;
  private readonly senderBlocks: Counter;

  constructor(
    private readonly services: Services,
    private readonly params: CoopParams,
  ) {
    const { job, memory, counters } = services;
    const bytes = job.localRanks.length * SLOTS_PER_RANK * LINE_WORDS * 4;
    this.words = new Int32Array(memory.common('pml_coop_blocks', bytes));
    this.receiverBlocks = counters.counter('pml_coop_receiver_blocks');
    this.senderBlocks = counters.counter('pml_coop_sender_blocks');
  }

  /** Takes a free counter of this rank, if the message has two blocks or more. */
  reserve(bytes: number): number | undefined {
    if (bytes < 2 * this.params.small_block) return undefined;
    for (let slot = 0; slot < SLOTS_PER_RANK; slot++) {
      const line = this.lineOf(this.services.job.rank, slot);
      if (Atomics.load(this.words, line + Word.Holders) !== 0) continue;
      Atomics.store(this.words, line + Word.Claimed, 0);
      Atomics.store(this.words, line + Word.Holders, 2);
      return slot;
    }
    return undefined;
  }

  receive(message: Rendezvous, slot: number): void {
    this.claimBlocks(
      this.lineOf(this.services.job.rank, slot),
      message.bytes,
      false,
      (from, to) => {
        message.get(from, to);
        this.receiverBlocks.add(1);
      },
    );
  }

  help(request: PutRequest, slot: number): void {
    this.claimBlocks(this.lineOf(request.peer, slot), request.to, true, (from, to) => {
      request.put(from, to);
      this.senderBlocks.add(1);
    });
  }

  private claimBlocks(
    line: number,
    bytes: number,
    fromTheBack: boolean,
    copy: (from: number, to: number) => void,
  ): void {
    const { small_block: small, large_block: large } = this.params;
    const blockBytes = bytes <= MOST_SMALL_BLOCKS * small ? small : large;
    const blocks = Math.ceil(bytes / blockBytes);
    for (let mine = 0; Atomics.add(this.words, line + Word.Claimed, 1) < blocks; mine++) {
      const from = (fromTheBack ? blocks - 1 - mine : mine) * blockBytes;
      copy(from, Math.min(from + blockBytes, bytes));
    }
    Atomics.sub(this.words, line + Word.Holders, 1);
  }

  private lineOf(receiver: number, slot: number): number {
    return (this.services.job.localRanks.indexOf(receiver) * SLOTS_PER_RANK + slot) * LINE_WORDS;
  }
}
