import type { TypedArray } from '../../../framework/base/views.js';
import type { Access, DirectLink, Exposure, RemoteKey } from '../../../framework/btl/contract.js';
import type { Lane, Route } from '../../../framework/btl/route.js';
import type { Adopting } from '../../../framework/memory/adoption.js';
import { type Pin, pin } from '../../../framework/memory/pin.js';
import type { Reach } from './announcement.js';

/** The side of a transfer that owns a buffer. */
interface Owner {
  readonly buffer: TypedArray | undefined;
  readonly bytes: number;
  readonly blocking: boolean;
}

/** A buffer that a peer may read or write by itself, until `close`. */
export class ExposedBuffer implements Reach {
  readonly key: RemoteKey;

  private constructor(
    readonly laneId: number,
    private readonly exposure: Exposure,
    private readonly pin: Pin | undefined,
  ) {
    this.key = exposure.key;
  }

  /**
   * Takes the first lane that can reach the buffer. A blocked program cannot free its buffer; a
   * running one can, so its buffer is exposed only if it can be pinned.
   */
  static open(
    lanes: readonly Lane<DirectLink>[],
    { buffer, bytes, blocking }: Owner,
    access: Access,
    adopting?: Adopting,
  ): ExposedBuffer | undefined {
    for (let index = 0; index < lanes.length; index++) {
      const { id, link } = lanes[index];
      if (bytes === 0 || bytes < link.minBytes) continue;
      const exposure = link.expose(buffer!, access, bytes, adopting);
      // One message is one use of its array, however many lanes map arrays.
      if (link.getStrided !== undefined) adopting = 'never';
      if (exposure === undefined) continue;
      // Only now, since a range that is pinned for writing is not adopted.
      const held = blocking ? undefined : pin(buffer!, access);
      if (blocking || held !== undefined) return new ExposedBuffer(id, exposure, held);
      exposure.close?.();
      break;
    }
    return undefined;
  }

  onWritten(from: number, to: number): void {
    this.exposure.onWritten?.(from, to);
  }

  close(): void {
    this.exposure.close?.();
    this.pin?.release();
  }
}

/** This rank's end of the lane that a peer named, if it has one. */
export function laneById({ direct }: Route, id: number): Lane<DirectLink> | undefined {
  for (let index = 0; index < direct.length; index++) {
    if (direct[index].id === id) return direct[index];
  }
  return undefined;
}
