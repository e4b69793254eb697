import type { DirectLink, Exposure, RemoteKey } from '../btl/contract.js';
import type { Lane, Route } from '../btl/route.js';
import { type Pin, pin } from '../memory/pin.js';
import type { TypedArray } from '../memory/views.js';

/** A buffer that a peer may read or write by itself, until `close`. */
export class ExposedBuffer {
  readonly key: RemoteKey;

  private constructor(
    readonly lane: Lane<DirectLink>,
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
    route: Route,
    buffer: TypedArray,
    bytes: number,
    blocking: boolean,
  ): ExposedBuffer | undefined {
    let held: Pin | undefined;
    for (const lane of route.direct) {
      if (bytes === 0 || bytes < lane.link.minBytes) continue;
      if (!blocking && (held ??= pin(buffer)) === undefined) return undefined;
      const exposure = lane.link.expose(buffer);
      if (exposure !== undefined) return new ExposedBuffer(lane, exposure, held);
    }
    held?.release();
    return undefined;
  }

  close(): void {
    this.exposure.close?.();
    this.pin?.release();
  }
}

/** This rank's end of the lane that a peer named, if it has one. */
export function laneById(route: Route, id: number): Lane<DirectLink> | undefined {
  for (const lane of route.direct) if (lane.id === id) return lane;
  return undefined;
}
