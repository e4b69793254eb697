import type { Fabric } from 'tsmpi/plugin/fabric';
import { SLOT_BYTES } from './message.js';

export const SEND_SLOTS = 128;

export interface Sender {
  readonly peer: number;
  readonly target: number;
  readonly loss: string | undefined;
  onSent(): void;
}

function isLost(sender: Sender): boolean {
  return sender.loss !== undefined;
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
    this.firstOperation = fabric.claim(SEND_SLOTS, (slot) => {
      this.vacant.push(slot);
      this.senders[slot].onSent();
    });
  }

  /** Where in the slab to write the next message, or -1 if there is no room. */
  get vacancy(): number {
    const { vacant } = this;
    return vacant.length === 0 ? -1 : vacant[vacant.length - 1] * SLOT_BYTES;
  }

  /** One of the lost peers, if their messages hold every buffer. Then no room will ever come. */
  get blocker(): Sender | undefined {
    const isClogged = this.vacant.length === 0 && this.senders.every(isLost);
    return isClogged ? this.senders[0] : undefined;
  }

  /** Sends what was written at `vacancy`, and returns whether the provider took it. */
  post(sender: Sender, bytes: number, awaitsArrival: boolean): boolean {
    const { fabric, vacant } = this;
    const slot = vacant[vacant.length - 1];
    const operation = this.firstOperation + slot;
    const at = slot * SLOT_BYTES;
    if (!fabric.send(operation, at, bytes, sender.target, awaitsArrival)) return false;
    vacant.pop();
    this.senders[slot] = sender;
    return true;
  }
}
