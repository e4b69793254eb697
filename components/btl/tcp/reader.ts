import {
  byteLengthOf,
  copyBytes,
  type FragmentReceiver,
  Region,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { roundUp } from 'tsmpi/plugin/shared-memory';
import { Socket } from 'tsmpi/plugin/sockets';
import { Header, paddingOf, PUT, PUT_RANGE } from './frames.js';

const enum Size {
  SmallestBuffer = 64 * 1024,
  /** While a put may come, a read goes only this far ahead, since that part is copied twice. */
  ReadAhead = 4096,
  /** A long put is read in pieces of this much, as each read sends an acknowledgement. */
  Gulp = 192 * 1024,
}

type Source = Pick<Socket, 'receive' | 'setLowWater'>;

/** A buffer that the peer may put into. */
export interface Target {
  readonly buffer: TypedArray;
  readonly bytes: number;
}

/** Why a stream ended, given what its last read returned. */
export function describeEnd(result: number): string {
  return result === 0 ? 'it closed the connection' : Socket.nameOf(result);
}

/** Cuts one peer's byte stream into frames. No length in it is used before it is checked. */
export class FrameReader {
  /** Set if the stream broke the rules. Nothing more may be read. */
  fault: string | undefined = undefined;
  private readonly region: Region;
  private start = 0;
  private end = 0;
  /** What the frame at `start` still lacks. */
  private missing = 0;
  // The put that is arriving.
  private putKey = 0;
  private putAt = 0;
  private putLeft = 0;

  constructor(
    private readonly fragmentLimit: number,
    private readonly receiver: FragmentReceiver,
    private readonly targets: ReadonlyMap<number, Target>,
  ) {
    const largestFrame = Header.Bytes + roundUp(fragmentLimit, 8);
    this.region = new Region(new ArrayBuffer(Math.max(2 * largestFrame, Size.SmallestBuffer)));
  }

  /** Delivers what one read brings, and returns as `Socket.receive` does. */
  read(socket: Source): number {
    if (this.putLeft > 0) {
      const count = this.readPut(socket);
      socket.setLowWater(this.putLeft > 1.5 * Size.Gulp ? Size.Gulp : 1);
      // The word that the put is complete is close behind it.
      if (this.putLeft > 0) return count;
    }
    const { bytes } = this.region;
    const room = bytes.length - this.end;
    const wanted = this.targets.size === 0 ? room : Math.min(room, this.missing + Size.ReadAhead);
    const count = socket.receive(bytes, this.end, wanted);
    if (count <= 0) return count;
    this.end += count;
    this.deliver();
    return count;
  }

  private deliver(): void {
    const { region } = this;
    const { words } = region;
    this.missing = 0;
    while (this.end - this.start >= Header.Bytes && this.fault === undefined) {
      const header = this.start >> 2;
      const kind = words[header + Header.Kind];
      const bytes = words[header + Header.Length];
      const a = words[header + Header.A];
      const b = words[header + Header.B];
      const c = words[header + Header.C];
      if (kind === PUT) {
        this.beginPut(a, b * PUT_RANGE + c, bytes);
      } else if (kind < 0 || kind > PUT || bytes < 0 || bytes > this.fragmentLimit) {
        this.fault = `it sent a malformed frame, of kind ${kind} and ${bytes} bytes`;
      } else {
        const at = this.start + Header.Bytes;
        const next = at + bytes + paddingOf(bytes);
        this.missing = Math.max(next - this.end, 0);
        if (this.missing > 0) break;
        this.start = next;
        this.receiver.onFragment(kind, a, b, c, region, at, bytes);
      }
    }
    if (this.start === this.end) this.start = this.end = 0;
    else if (this.start >= region.bytes.length / 2) this.moveToFront();
  }

  private beginPut(key: number, offset: number, bytes: number): void {
    const target = this.targets.get(key);
    if (target === undefined || offset < 0 || bytes < 0 || offset + bytes > target.bytes) {
      this.fault = `it put ${bytes} bytes at ${offset}, outside any buffer that was offered`;
      return;
    }
    const at = this.start + Header.Bytes;
    const arrived = Math.min(bytes, this.end - at);
    this.putKey = key;
    this.putAt = offset;
    this.putLeft = bytes;
    const buffer = this.putBuffer();
    if (buffer !== undefined) copyBytes(buffer, offset, this.region.bytes, at, arrived);
    this.putAt += arrived;
    this.putLeft -= arrived;
    this.start = at + arrived;
    this.moveToFront();
  }

  private readPut(socket: Source): number {
    const buffer = this.putBuffer();
    const waste = this.region.bytes;
    const count =
      buffer === undefined
        ? socket.receive(waste, 0, Math.min(this.putLeft, waste.length))
        : socket.receive(buffer, this.putAt, this.putLeft);
    if (count <= 0) return count;
    this.putAt += count;
    this.putLeft -= count;
    return count;
  }

  /** Nothing if the buffer was withdrawn or has shrunk, which is for the PML to report. */
  private putBuffer(): TypedArray | undefined {
    const buffer = this.targets.get(this.putKey)?.buffer;
    return buffer && byteLengthOf(buffer) >= this.putAt + this.putLeft ? buffer : undefined;
  }

  private moveToFront(): void {
    this.region.bytes.copyWithin(0, this.start, this.end);
    this.end -= this.start;
    this.start = 0;
  }
}
