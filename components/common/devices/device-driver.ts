import { bufferOf, byteOffsetOf, type TypedArray } from '../../../framework/base/views.js';
import type { Services } from '../../../framework/boot/services.js';
import type {
  Access,
  CopyCallback,
  DirectLink,
  Exposure,
} from '../../../framework/btl/contract.js';
import type { Poller } from '../../../framework/progress/progress.js';
import type { Completion, Device, WorkRequest } from './device.js';

interface Copy<Endpoint> extends WorkRequest<Endpoint> {
  readonly done: CopyCallback;
}

/** Makes direct links of a device. It is in the progress loop only while work is outstanding. */
export class DeviceDriver<Endpoint> implements Poller {
  private posted = 0;
  /** Work that found the device's queue full, oldest first. */
  private readonly backlog = new Set<Copy<Endpoint>>();
  private readonly forbidden = new Set<Endpoint>();
  private isPolled = false;

  /** `prefix` begins the counters' names; there is one for each status with which work ends. */
  constructor(
    private readonly device: Device<unknown, Endpoint>,
    private readonly services: Pick<Services, 'progress' | 'counters'>,
    private readonly prefix: string,
  ) {}

  linkTo(endpoint: Endpoint, minBytes: number): DirectLink {
    const { tagMatching } = this.device;
    return {
      minBytes,
      offloads: true,
      matching: tagMatching && { device: tagMatching, endpoint },
      expose: (buffer, access, bytes) => this.expose(endpoint, buffer, access, bytes),
      get: (key, local, from, to, done) =>
        this.submit({ opcode: 'read', endpoint, key, local, from, to, done }),
      put: (key, local, from, to, done) =>
        this.submit({ opcode: 'write', endpoint, key, local, from, to, done }),
    };
  }

  poll(): boolean {
    const completion = this.device.poll();
    if (completion === undefined) return false;
    this.posted--;
    this.complete(completion.work as Copy<Endpoint>, completion.status);
    this.postBacklog();
    return true;
  }

  hasWorkInFlight(): boolean {
    return this.posted > 0;
  }

  close(): void {
    this.setPolled(false);
    this.device.close();
  }

  private expose(
    endpoint: Endpoint,
    buffer: TypedArray,
    access: Access,
    bytes: number,
  ): Exposure | undefined {
    if (this.forbidden.has(endpoint)) return undefined;
    const opened = new Uint8Array(bufferOf(buffer), byteOffsetOf(buffer), bytes);
    const region = this.device.register(opened, [access]);
    return region && { key: region.key, close: () => region.deregister() };
  }

  private submit(copy: Copy<Endpoint>): void {
    this.backlog.add(copy);
    this.postBacklog();
  }

  private postBacklog(): void {
    for (const copy of this.backlog) {
      if (this.posted === this.device.depth) break;
      this.backlog.delete(copy);
      const failure = this.forbidden.has(copy.endpoint) ? 'forbidden' : this.device.post(copy);
      if (failure === undefined) this.posted++;
      else this.complete(copy, failure);
    }
    this.setPolled(this.posted > 0);
  }

  private complete(copy: Copy<Endpoint>, status: Completion<Endpoint>['status']): void {
    if (status === 'forbidden') this.forbidden.add(copy.endpoint);
    this.services.counters.counter(`${this.prefix}_work_${status}`).add(1);
    copy.done(status === 'ok');
  }

  private setPolled(wanted: boolean): void {
    if (wanted === this.isPolled) return;
    this.isPolled = wanted;
    const { progress } = this.services;
    if (wanted) {
      progress.add(this);
      progress.background.hold();
    } else {
      progress.remove(this);
      progress.background.release();
    }
  }
}
