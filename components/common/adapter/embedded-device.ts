import { fstatSync } from 'node:fs';
import { messageOf } from '../../../framework/base/errors.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { Job } from '../../../framework/boot/job.js';
import type { Access } from '../../../framework/btl/contract.js';
import { type Decline, decline } from '../../../framework/mca/component.js';
import { type Pin, pin } from '../../../framework/memory/pin.js';
import { type MemoryLocation, ProcessMemory } from '../../../framework/memory/process-memory.js';
import { Segment, type SegmentHandle } from '../../../framework/memory/segment.js';
import { nativePins } from '../../../framework/native/binding.js';
import type { Progress } from '../../../framework/progress/progress.js';
import type { Completion, Device, RegisteredRegion, WorkRequest } from '../devices/device.js';
import type { WorkFailure } from '../devices/work-failure.js';
import { type Adapter, addon, WORK_STATUSES } from './addon.js';
import { EmbeddedMatching, type StationAddress } from './embedded-matching.js';

// As in region_table.h.
const ACCESS_BITS = { read: 1, write: 2 };

/** Peers read this to find out whether they may. */
const beacon = new Uint8Array(new ArrayBuffer(8));

interface EmbeddedAddress {
  readonly regions: SegmentHandle;
  readonly beacon: MemoryLocation;
  readonly station?: StationAddress;
}

export interface EmbeddedEndpoint {
  readonly regions: SegmentHandle;
  readonly station?: StationAddress;
  /** The adapter's number for the peer, once the first work has mapped its table. */
  attached?: number;
}

type Work = WorkRequest<EmbeddedEndpoint>;

function tryReading(pid: number, location: MemoryLocation): Decline | undefined {
  const { length } = beacon;
  const error = new ProcessMemory(pid).read(location, new Uint8Array(length), 0, length);
  if (error === undefined) return undefined;
  return decline(`its thread copies by process_vm_readv, which failed with ${error}`);
}

function isWhole(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

class EmbeddedDevice implements Device<EmbeddedAddress, EmbeddedEndpoint> {
  readonly address: EmbeddedAddress;
  readonly depth: number;
  /** Oldest first, which is the order in which the thread completes them. */
  private readonly posted: { work: Work; pin: Pin }[] = [];
  private readonly regions = new Set<RegisteredRegion>();

  constructor(
    private readonly adapter: Adapter,
    readonly tagMatching: EmbeddedMatching | undefined,
  ) {
    const fd = adapter.regionsFd;
    const regions = { pid: process.pid, fd, inode: fstatSync(fd).ino };
    this.address = { regions, beacon: ProcessMemory.locate(beacon), station: tagMatching?.address };
    this.depth = adapter.depth;
  }

  connect({ regions, beacon, station }: EmbeddedAddress): EmbeddedEndpoint | Decline {
    return tryReading(regions.pid, beacon) ?? { regions, station };
  }

  register(buffer: TypedArray, access: readonly Access[]): RegisteredRegion | undefined {
    const held = pin(buffer, access.includes('write') ? 'write' : 'read');
    if (held === undefined) return undefined;
    const bits = access.reduce((all, one) => all | ACCESS_BITS[one], 0);
    const key = this.adapter.register(buffer, bits);
    if (key === undefined) return void held.release();
    const [slot, serial] = key;
    const region: RegisteredRegion = {
      key,
      deregister: () => {
        if (!this.regions.delete(region)) return;
        this.adapter.deregister(slot, serial);
        held.release();
      },
    };
    this.regions.add(region);
    return region;
  }

  post(work: Work): WorkFailure | undefined {
    const { opcode, endpoint, key, local, from, to } = work;
    if (key.length !== 2 || !isWhole(key[0]) || !isWhole(key[1])) return 'bad_key';
    if (!isWhole(from) || !isWhole(to - from) || to > byteLengthOf(local)) return 'bad_range';
    const peer = (endpoint.attached ??= this.attach(endpoint.regions));
    if (peer === undefined) return 'unreachable';
    const held = pin(local, opcode === 'read' ? 'write' : 'read');
    if (held === undefined) return 'no_resources';
    if (!this.adapter.post(peer, key[0], key[1], ACCESS_BITS[opcode], local, from, to - from)) {
      held.release();
      return 'no_resources';
    }
    this.posted.push({ work, pin: held });
    return undefined;
  }

  poll(): Completion<EmbeddedEndpoint> | undefined {
    const status = this.adapter.reap();
    if (status === undefined) return undefined;
    const { work, pin } = this.posted.shift()!;
    pin.release();
    return { work, status: WORK_STATUSES[status] };
  }

  close(): void {
    for (const region of this.regions) region.deregister();
    this.tagMatching?.close();
    this.adapter.close();
    for (const { pin } of this.posted.splice(0)) pin.release();
  }

  private attach(regions: SegmentHandle): number | undefined {
    let segment: Segment | undefined;
    try {
      segment = Segment.open(regions);
      return this.adapter.attach(segment.fd);
    } catch {
      return undefined;
    } finally {
      segment?.close();
    }
  }
}

/** Declines on a machine where `openEmbeddedDevice` cannot work. */
export function probeEmbeddedDevice(): Decline | undefined {
  const refusal = tryReading(process.pid, ProcessMemory.locate(beacon));
  if (refusal !== undefined || nativePins() !== null) return refusal;
  return decline('the addon that pins buffers is missing; it needs a C++ compiler to be built');
}

/**
 * An adapter in software, for the ranks of one node: a native thread that copies by CMA. The first
 * work starts the thread. Given the job, the device can match tags too.
 */
export function openEmbeddedDevice(
  progress: Progress,
  job?: Job,
): Device<unknown, unknown> | Decline {
  // Clean-up hooks run last in, first out, and the thread must end before the pins are dropped.
  nativePins();
  try {
    const adapter = addon().createAdapter(progress.doorbellSegment.fd);
    return new EmbeddedDevice(adapter, job && new EmbeddedMatching(job, progress));
  } catch (error) {
    return decline(`${messageOf(error)}; it needs a file descriptor and Linux 5.1 or later`);
  }
}
