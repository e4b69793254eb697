import type { Counter, Services } from 'tsmpi/plugin/contract';
import type { PutRequest, Rendezvous } from 'tsmpi/plugin/engine';

const SLOTS_PER_RANK = 64;
const LINE_WORDS = 16;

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

  constructor(private readonly services: Services) {
    const { job, memory, counters } = services;
    const bytes = job.localRanks.length * SLOTS_PER_RANK * LINE_WORDS * 4;
    this.words = new Int32Array(memory.common('pml_coop_blocks', bytes));
    this.receiverBlocks = counters.own('receiver_blocks');
    this.senderBlocks = counters.own('sender_blocks');
  }

  /** Takes a free counter of this rank. */
  reserve(): number | undefined {
    for (let slot = 0; slot < SLOTS_PER_RANK; slot++) {
      const line = this.lineOf(this.services.job.rank, slot);
      if (Atomics.load(this.words, line + Word.Holders) !== 0) continue;
      Atomics.store(this.words, line + Word.Claimed, 0);
      Atomics.store(this.words, line + Word.Holders, 2);
      return slot;
    }
    return undefined;
  }

  receive(message: Rendezvous, slot: number, blockBytes: number): void {
    const line = this.lineOf(this.services.job.rank, slot);
    this.claimBlocks(line, message.bytes, blockBytes, false, (from, to) => {
      message.get(from, to);
      this.receiverBlocks.add(1);
    });
  }

  help(request: PutRequest, slot: number, blockBytes: number): void {
    this.claimBlocks(this.lineOf(request.peer, slot), request.to, blockBytes, true, (from, to) => {
      request.put(from, to);
      this.senderBlocks.add(1);
    });
  }

  private claimBlocks(
    line: number,
    bytes: number,
    blockBytes: number,
    fromTheBack: boolean,
    copy: (from: number, to: number) => void,
  ): void {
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
