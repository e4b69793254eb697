import { NO_BYTES, type TypedArray } from '../../../framework/base/views.js';
import type { FragmentLink, FragmentReceiver } from '../../../framework/btl/contract.js';
import { InterposedLink } from '../../../framework/btl/interposed-link.js';
import { Region } from '../../../framework/memory/region.js';
import { readNumbers } from '../engine/announcement.js';
import { Frame } from '../engine/frames.js';
import { Packet } from './packets.js';

const LARGEST_CARRIER = 1024;
const DOUBLE = 8;

// A carrier holds its passenger's kind and the number of riders; then each rider's kind, length and
// numbers; then the passenger's payload.
const carrier = new Region(new ArrayBuffer(LARGEST_CARRIER));

interface Rider {
  readonly kind: number;
  readonly values: readonly number[];
}

export interface LinkUser extends FragmentReceiver {
  onPacket(kind: number, values: readonly number[]): void;
  /** A fragment has left. */
  onSent(kind: Frame, a: number, b: number): void;
}

function bytesOf({ values }: Rider): number {
  return DOUBLE * (1 + values.length);
}

/** A fragment link on which packets can ride. A rider arrives before the next control fragment. */
export class RiderLink
  extends InterposedLink<LinkUser>
  implements Required<Omit<FragmentLink, 'tap'>>
{
  readonly riders: Rider[] = [];
  private readonly room = Math.min(this.fragmentLimit, LARGEST_CARRIER) - DOUBLE;

  listen(user: LinkUser): void {
    this.user = user;
    this.link.listen(user);
  }

  send(
    kind: Frame,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    const isData = kind === Frame.Eager || kind === Frame.Data || kind === Frame.MailboxData;
    while (!isData && this.ridersBeside(bytes) < this.riders.length) {
      if (!this.carry(Frame.Packet, Packet.Nothing, 0, 0, NO_BYTES, 0, 0)) return false;
    }
    const hasLeft =
      this.ridersBeside(bytes) > 0
        ? this.carry(kind, a, b, c, payload, offset, bytes)
        : this.link.send(kind, a, b, c, payload, offset, bytes);
    if (hasLeft) this.user.onSent(kind, a, b);
    return hasLeft;
  }

  /** Hands over the riders of the carrier at `at`, and returns where its passenger's payload is. */
  unload(region: Region, at: number): number {
    const { words } = region;
    let next = at + DOUBLE;
    for (let left = words[(at >> 2) + 1]; left > 0; left--) {
      const length = words[(next >> 2) + 1];
      this.user.onPacket(words[next >> 2], readNumbers(region, next + DOUBLE, length));
      next += DOUBLE * (1 + length);
    }
    return next;
  }

  /** How many riders fit beside a payload. */
  private ridersBeside(bytes: number): number {
    const { riders } = this;
    let count = 0;
    for (let used = bytes; count < riders.length; count++) {
      used += bytesOf(riders[count]);
      if (used > this.room) break;
    }
    return count;
  }

  private carry(
    kind: Frame,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    const { words, doubles } = carrier;
    const count = this.ridersBeside(bytes);
    words[0] = kind;
    words[1] = count;
    let next = DOUBLE;
    for (const rider of this.riders.slice(0, count)) {
      words[next >> 2] = rider.kind;
      words[(next >> 2) + 1] = rider.values.length;
      doubles.set(rider.values, (next >> 3) + 1);
      next += bytesOf(rider);
    }
    carrier.write(next, payload, offset, bytes);
    if (!this.link.send(Frame.Carrier, a, b, c, carrier.bytes, 0, next + bytes)) return false;
    this.riders.splice(0, count);
    return true;
  }
}
