import type { Counter } from '../../../framework/base/counters.js';
import type { NodeMemory } from '../../../framework/memory/node-memory.js';
import { microseconds } from './clock.js';
import type { Pools } from './contract.js';

interface Pool {
  /** Its buffers, in use or not. */
  size: number;
  spare: { readonly buffer: Uint8Array; readonly usedAt: number }[];
}

export function powerOfTwoAtLeast(bytes: number): number {
  return 2 ** Math.ceil(Math.log2(bytes));
}

/** The buffers in which large messages wait, at either end, under one limit. */
export class BufferPools implements Pools {
  private readonly pools = new Map<number, Pool>();
  private bytes = 0;
  private bytesInUse = 0;

  constructor(
    private readonly memory: NodeMemory,
    private readonly limit: number,
    private readonly gauges: { readonly pools: Counter; readonly poolBytes: Counter },
    private readonly onGrowth: () => void,
  ) {}

  get count(): number {
    return this.pools.size;
  }

  has(capacity: number): boolean {
    return this.pools.has(capacity);
  }

  hasRoomFor(bytes: number): boolean {
    return this.bytesInUse + bytes <= this.limit;
  }

  take(capacity: number): Uint8Array | undefined {
    if (!this.hasRoomFor(capacity)) return undefined;
    const buffer = this.pools.get(capacity)?.spare.pop()?.buffer ?? this.grow(capacity);
    if (buffer !== undefined) this.bytesInUse += capacity;
    return buffer;
  }

  giveBack(buffer: Uint8Array, usedAt: number = microseconds()): void {
    this.bytesInUse -= buffer.length;
    this.pools.get(buffer.length)!.spare.push({ buffer, usedAt });
  }

  /** Frees the spare buffers that were last used before `time`. */
  trim(time: number): void {
    for (const [capacity, pool] of this.pools) {
      const kept = pool.spare.filter(({ usedAt }) => usedAt >= time);
      const freed = pool.spare.length - kept.length;
      pool.spare = kept;
      this.resize(capacity, pool, -freed);
    }
  }

  private grow(capacity: number): Uint8Array | undefined {
    if (this.bytes + capacity > this.limit) this.trim(Infinity);
    const buffer = this.allocate(capacity);
    if (buffer === undefined) return undefined;
    this.resize(capacity, this.pools.get(capacity) ?? { size: 0, spare: [] }, 1);
    this.onGrowth();
    return buffer;
  }

  private resize(capacity: number, pool: Pool, buffers: number): void {
    pool.size += buffers;
    if (pool.size === 0) this.pools.delete(capacity);
    else this.pools.set(capacity, pool);
    this.bytes += buffers * capacity;
    this.gauges.poolBytes.value = this.bytes;
    this.gauges.pools.value = this.pools.size;
  }

  /** The shared heap is this library's registered memory: peers have it mapped already. */
  private allocate(capacity: number): Uint8Array | undefined {
    const shared = unlessRefused(() => this.memory.heap()?.allocate(capacity));
    const memory = shared ?? unlessRefused(() => new ArrayBuffer(capacity));
    return memory && new Uint8Array(memory, 0, capacity);
  }
}

/** Without memory a message takes another way, so a refusal is no error. */
function unlessRefused(allocate: () => ArrayBuffer | undefined): ArrayBuffer | undefined {
  try {
    return allocate();
  } catch {
    return undefined;
  }
}
