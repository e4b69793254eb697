import { performance } from 'node:perf_hooks';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { Access } from '../../../framework/btl/contract.js';
import { type Decline, decline } from '../../../framework/mca/component.js';
import { type Pin, pin } from '../../../framework/memory/pin.js';
import type { Completion, Device, RegisteredRegion, WorkRequest } from '../devices/device.js';
import type { WorkFailure } from '../devices/work-failure.js';
import { AGAIN } from './addon.js';
import type { Fabric } from './fabric.js';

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

type Status = Completion<number>['status'];

interface Copy {
  readonly work: WorkRequest<number>;
  readonly pin: Pin;
  readonly deadline: number;
  isReported: boolean;
}

function statusOf(error: number): Status {
  return error === 0 ? 'ok' : (FAILURES[error] ?? 'unreachable');
}

function isWhole(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

/** The remote memory access of a libfabric endpoint, which it closes. Peers are `addPeer`'s numbers. */
export class FabricDevice implements Device<string, number> {
  readonly address: string;
  readonly depth: number = DEPTH;
  private readonly firstOperation: number;
  private readonly idle = Array.from({ length: DEPTH }, (_, index) => index);
  private readonly posted = new Map<number, Copy>();
  /** Work that the provider has not taken yet. */
  private readonly waiting = new Set<Copy>();
  private readonly completed: Completion<number>[] = [];
  private readonly regions = new Set<RegisteredRegion>();
  /** The memory of regions that the provider would not close. */
  private readonly stillOpen: Pin[] = [];
  private readonly keyWords = new Uint32Array(KEY_WORDS);
  private isClosed = false;

  constructor(private readonly fabric: Fabric) {
    this.address = fabric.address;
    this.firstOperation = fabric.claim(DEPTH, (index, error) => {
      this.finish(this.posted.get(index)!, statusOf(error));
      this.posted.delete(index);
      this.idle.push(index);
    });
  }

  connect(address: string): number | Decline {
    return this.fabric.addPeer(address) ?? decline("libfabric refuses the peer's address");
  }

  register(buffer: TypedArray, access: readonly Access[]): RegisteredRegion | undefined {
    const { endpoint, progress } = this.fabric;
    const held = pin(buffer, access.includes('write') ? 'write' : 'read');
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
        if (this.isClosed || endpoint.deregister(number)) held.release();
        else this.stillOpen.push(held);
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
    const held = pin(local, opcode === 'read' ? 'write' : 'read');
    if (held === undefined) return 'no_resources';
    const deadline = performance.now() + PATIENCE_MILLISECONDS;
    const copy = { work, pin: held, deadline, isReported: false };
    this.fabric.beginWork(work.endpoint);
    this.waiting.add(copy);
    this.offer(copy);
    return undefined;
  }

  poll(): Completion<number> | undefined {
    for (const copy of this.waiting) this.offer(copy);
    // The provider may never give these back, and until it does their memory stays pinned.
    for (const copy of this.posted.values()) {
      if (this.fabric.isLost(copy.work.endpoint)) this.report(copy, 'unreachable');
    }
    return this.completed.shift();
  }

  close(): void {
    // First, since only this ends the transfers that still use the memory.
    this.fabric.close();
    this.isClosed = true;
    for (const region of this.regions) region.deregister();
    for (const held of this.stillOpen.splice(0)) held.release();
    for (const { pin } of [...this.waiting, ...this.posted.values()]) pin.release();
    this.waiting.clear();
    this.posted.clear();
  }

  private offer(copy: Copy): void {
    const { opcode, endpoint, key, local, from, to } = copy.work;
    const index = this.idle.at(-1);
    if (this.fabric.isLost(endpoint)) return this.finish(copy, 'unreachable');
    // Copies with lost peers hold every operation.
    if (index === undefined) return this.finish(copy, 'no_resources');
    if (from === to) return this.finish(copy, 'ok');
    // The program may have transferred the buffer while the copy waited.
    if (to > byteLengthOf(local)) return this.finish(copy, 'bad_range');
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
    this.fabric.wake(endpoint);
    if (error === AGAIN && performance.now() < copy.deadline) return;
    if (error !== 0) return this.finish(copy, statusOf(error));
    this.waiting.delete(copy);
    this.posted.set(this.idle.pop()!, copy);
  }

  private finish(copy: Copy, status: Status): void {
    this.waiting.delete(copy);
    copy.pin.release();
    this.report(copy, status);
  }

  private report(copy: Copy, status: Status): void {
    if (copy.isReported) return;
    copy.isReported = true;
    this.fabric.endWork(copy.work.endpoint);
    this.completed.push({ work: copy.work, status });
  }
}
