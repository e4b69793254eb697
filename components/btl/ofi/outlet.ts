import type { Fabric } from 'tsmpi/plugin';
import { SLOT_BYTES } from './message.js';

export const SEND_SLOTS = 128;

export interface Sender {
  readonly target: number;
  onSent(error: number): void;
}

/** The send buffers that all links share, at the start of the slab. */
export class Outlet {
  private readonly vacant = Array.from({ length: SEND_SLOTS }, (_, slot) => slot);
  private readonly senders: Sender[] = [];
  private readonly firstOperation: number;

  constructor(
    private readonly fabric: Fabric,
    readonly rank: number,
  ) {
    this.firstOperation = fabric.claim(SEND_SLOTS, (slot, error) => {
      this.vacant.push(slot);
      fabric.endWork();
      this.senders[slot].onSent(error);
    });
  }

  /** Where in the slab to write the next message, or -1 if there is no room. */
  get vacancy(): number {
    const { vacant } = this;
    return vacant.length === 0 ? -1 : vacant[vacant.length - 1] * SLOT_BYTES;
  }

  /** Sends what was written at `vacancy`. Returns 0 or libfabric's error. */
  post(sender: Sender, bytes: number, awaitsArrival: boolean): number {
    const { fabric, vacant } = this;
    const slot = vacant[vacant.length - 1];
    const operation = this.firstOperation + slot;
    const at = slot * SLOT_BYTES;
    const error = fabric.endpoint.send(operation, at, bytes, sender.target, awaitsArrival);
    if (error !== 0) return error;
    vacant.pop();
    this.senders[slot] = sender;
    fabric.beginWork();
    return 0;
  }
}
