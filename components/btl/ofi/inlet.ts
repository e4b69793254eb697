import type { Poller } from 'tsmpi/plugin/contract';
import type { Fabric } from 'tsmpi/plugin/fabric';
import { SLOT_BYTES } from './message.js';

export const RECEIVE_SLOTS = 64;

/** Keeps receive buffers posted, for messages from anyone. */
export class Inlet implements Poller {
  private readonly unposted = Array.from({ length: RECEIVE_SLOTS }, (_, slot) => slot);
  private readonly firstOperation: number;

  /** The buffers begin at `start` in the slab. A receive that failed is a message of no bytes. */
  constructor(
    private readonly fabric: Fabric,
    private readonly start: number,
    onMessage: (at: number, bytes: number) => void,
  ) {
    this.firstOperation = fabric.claim(RECEIVE_SLOTS, (slot, _error, bytes) => {
      try {
        onMessage(start + slot * SLOT_BYTES, Math.min(bytes, SLOT_BYTES));
      } finally {
        this.unposted.push(slot);
      }
    });
    this.poll();
  }

  poll(): boolean {
    const { unposted } = this;
    const before = unposted.length;
    while (unposted.length > 0) {
      const slot = unposted[unposted.length - 1];
      const at = this.start + slot * SLOT_BYTES;
      if (!this.fabric.receive(this.firstOperation + slot, at, SLOT_BYTES)) break;
      unposted.pop();
    }
    return unposted.length < before;
  }
}
