import { performance } from 'node:perf_hooks';
import { type Decline, decline } from '../mca/component.js';
import { type Pin, pin } from '../memory/pin.js';
import { byteLengthOf, type TypedArray } from '../memory/views.js';
import type { Access } from './contract.js';
import type { Completion, Device, RegisteredRegion, WorkFailure, WorkRequest } from './device.js';
import { Fabric } from './fabric.js';

// As in fabric.c.
const ACCESS_BITS = { read: 1, write: 2 };

/** A key is the provider's 64-bit key and base address in halves, then the length and the access. */
const enum Key {
  Bytes = 4,
  Access = 5,
  Length = 6,
}

const KEY_WORDS = 4;
const DEPTH = 64;
/** A provider answers `AGAIN` for ever if it cannot connect. Fragments then carry the message. */
const PATIENCE_MILLISECONDS = 10_000;

/** By libfabric's error numbers, which below 256 are the system's. */
const FAILURES: Readonly<Record<number, WorkFailure>> = {
  1: 'forbidden', // EPERM
  12: 'no_resources', // ENOMEM
  13: 'bad_access', // EACCES
  90: 'no_resources', // EMSGSIZE
  129: 'bad_key', // EKEYREJECTED
  266: 'bad_key', // FI_ENOKEY
};

interface Copy {
  readonly work: WorkRequest<number>;
  readonly pin: Pin;
  readonly deadline: number;
}

function isWhole(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

/** The remote memory access of a libfabric endpoint, which it closes. Peers are `addPeer`'s numbers. */
export class FabricDevice implements Device<string, number> {
  readonly address: string;
  readonly depth = DEPTH;
  private readonly firstOperation: number;
  private readonly idle = Array.from({ length: DEPTH }, (_, index) => index);
  private readonly posted = new Map<number, Copy>();
  /** Work that the provider has not taken yet. */
  private readonly waiting = new Set<Copy>();
  private readonly completed: Completion<number>[] = [];
  private readonly regions = new Set<RegisteredRegion>();
  private readonly keyWords = new Uint32Array(KEY_WORDS);

  constructor(private readonly fabric: Fabric) {
    this.address = fabric.address;
    this.firstOperation = fabric.claim(DEPTH, (index, error) => {
      this.finish(this.posted.get(index)!, error);
      this.posted.delete(index);
      this.idle.push(index);
    });
  }

  connect(address: string): number | Decline {
    return this.fabric.addPeer(address) ?? decline("libfabric refuses the peer's address");
  }

  register(buffer: TypedArray, access: readonly Access[]): RegisteredRegion | undefined {
    const { endpoint, progress } = this.fabric;
    const held = pin(buffer);
    if (held === undefined) return undefined;
    const bits = access.reduce((all, one) => all | ACCESS_BITS[one], 0);
    const number = endpoint.register(buffer, bits, this.keyWords);
    if (number === undefined) return void held.release();
    // A provider in software serves the peer's copy only while this rank polls.
    progress.background.hold();
    this.fabric.expectTraffic();
    const region: RegisteredRegion = {
      key: [...this.keyWords, byteLengthOf(buffer), bits],
      deregister: () => {
        if (!this.regions.delete(region)) return;
        endpoint.deregister(number);
        held.release();
        progress.background.release();
      },
    };
    this.regions.add(region);
    return region;
  }

  /** Checks the range and the access itself, since a provider may answer a fault by disconnecting. */
  post(work: WorkRequest<number>): WorkFailure | undefined {
    const { opcode, key, local, from, to } = work;
    if (key.length !== Key.Length || !key.every(isWhole)) return 'bad_key';
    const end = Math.min(byteLengthOf(local), key[Key.Bytes]);
    if (!isWhole(from) || !isWhole(to - from) || to > end) return 'bad_range';
    if ((key[Key.Access] & ACCESS_BITS[opcode]) === 0) return 'bad_access';
    const held = pin(local);
    if (held === undefined) return 'no_resources';
    const copy = { work, pin: held, deadline: performance.now() + PATIENCE_MILLISECONDS };
    this.fabric.beginWork();
    this.waiting.add(copy);
    this.offer(copy);
    return undefined;
  }

  poll(): Completion<number> | undefined {
    for (const copy of this.waiting) this.offer(copy);
    return this.completed.shift();
  }

  close(): void {
    for (const region of this.regions) region.deregister();
    this.fabric.close();
    for (const { pin } of [...this.waiting, ...this.posted.values()]) pin.release();
    this.waiting.clear();
    this.posted.clear();
  }

  private offer(copy: Copy): void {
    const { opcode, endpoint, key, local, from, to } = copy.work;
    const index = this.idle.at(-1);
    if (index === undefined) return;
    if (from === to) return this.finish(copy, 0);
    // The program may have transferred the buffer while the copy waited.
    if (to > byteLengthOf(local)) return this.finish(copy, 0, 'bad_range');
    this.keyWords.set(key.slice(0, KEY_WORDS));
    const error = this.fabric.endpoint.copy(
      this.firstOperation + index,
      from,
      to - from,
      endpoint,
      local,
      this.keyWords,
      ACCESS_BITS[opcode],
    );
    if (error === Fabric.AGAIN && performance.now() < copy.deadline) return;
    if (error !== 0) return this.finish(copy, error);
    this.waiting.delete(copy);
    this.posted.set(this.idle.pop()!, copy);
  }

  private finish(copy: Copy, error: number, failure?: WorkFailure): void {
    const status = failure ?? (error === 0 ? 'ok' : (FAILURES[error] ?? 'unreachable'));
    this.waiting.delete(copy);
    copy.pin.release();
    this.fabric.endWork();
    this.completed.push({ work: copy.work, status });
  }
}
