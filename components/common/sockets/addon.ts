import { nativeAddon } from '../../../framework/native/binding.js';

export interface NativeDescriptorSet {
  watch(fd: number, interest: number): void;
  tickEvery(milliseconds: number): void;
  /** Each entry is a descriptor above two bits of readiness, or -1 for a tick. */
  poll(ready: Int32Array, milliseconds: number): number;
  arm(): void;
  close(): void;
}

/** The addon's sockets and descriptors. A negative result is a negated errno. */
interface NetworkCalls {
  createDescriptorSet(doorbellFd: number): NativeDescriptorSet;
  closeDescriptor(fd: number): number;
  closeOnExec(fd: number): number;

  socketListen(host: string): number;
  socketPort(fd: number): number;
  socketAccept(fd: number): number;
  socketConnect(host: string, port: number, milliseconds: number): number;
  socketConnected(fd: number): number;
  socketTune(fd: number, seconds: number): void;
  socketLowWater(fd: number, bytes: number): void;
  socketSend(
    fd: number,
    from: ArrayBufferView,
    at: number,
    bytes: number,
    isFollowed: boolean,
  ): number;
  socketSendFramed(
    fd: number,
    header: ArrayBufferView,
    from: ArrayBufferView,
    at: number,
    bytes: number,
    padding: number,
    isFollowed: boolean,
  ): number;
  socketReceive(fd: number, into: ArrayBufferView, at: number, bytes: number): number;
  socketAwaitInput(fd: number, milliseconds: number): number;
  socketUnacknowledged(fd: number): number;
  socketSilence(fd: number): number;
  socketEnd(fd: number): number;
}

export const addon = nativeAddon<NetworkCalls>(import.meta.url);
