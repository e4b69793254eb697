import { Region } from '../../../framework/memory/region.js';

const SLAB_BYTES = 64 * 1024;
const SMALLEST_CLASS = 4;
/** Above this, the pool gives its memory back whenever it is wholly unused. */
const RETAINED_BYTES = 4 * 1024 * 1024;

export interface Block {
  readonly region: Region;
  readonly at: number;
  readonly sizeClass: number;
}

/** Holds the payloads of unexpected messages, in blocks whose sizes are powers of two. */
export class StagingPool {
  private free: Block[][] = [];
  private inUse = 0;
  private slabBytes = 0;

  take(bytes: number): Block {
    const sizeClass = Math.max(SMALLEST_CLASS, 32 - Math.clz32(Math.max(bytes, 1) - 1));
    const free = (this.free[sizeClass] ??= []);
    if (free.length === 0) this.carveSlab(sizeClass, free);
    this.inUse++;
    return free.pop()!;
  }

  giveBack(block: Block): void {
    this.free[block.sizeClass].push(block);
    if (--this.inUse === 0 && this.slabBytes > RETAINED_BYTES) {
      this.free = [];
      this.slabBytes = 0;
    }
  }

  private carveSlab(sizeClass: number, free: Block[]): void {
    const blockBytes = 2 ** sizeClass;
    const region = new Region(new ArrayBuffer(Math.max(SLAB_BYTES, blockBytes)));
    this.slabBytes += region.bytes.length;
    for (let at = 0; at < region.bytes.length; at += blockBytes)
      free.push({ region, at, sizeClass });
  }
}
