import { nativeAddon } from '../../../framework/native/binding.js';

/** A table of registered regions and a copying thread. The caller pins every view that it gives. */
export interface Adapter {
  readonly regionsFd: number;
  readonly depth: number;
  register(view: ArrayBufferView, access: number): [slot: number, serial: number] | undefined;
  deregister(slot: number, serial: number): void;
  attach(regionsFd: number): number;
  post(
    peer: number,
    slot: number,
    serial: number,
    access: number,
    local: ArrayBufferView,
    from: number,
    bytes: number,
  ): boolean;
  reap(): number | undefined;
  close(): void;
}

/** How a copy of the adapter ended, in the order of region_table.h. */
export const WORK_STATUSES = [
  'ok',
  'bad_key',
  'bad_range',
  'bad_access',
  'forbidden',
  'unreachable',
] as const;

/**
 * The embedded adapter's tag matching; matcher_traffic.c describes each method. The caller pins
 * every buffer that it gives. Receives, messages and stations are small numbers, and -1 is none.
 */
export interface NativeMatcher {
  attach(station: number, regionsFd: number, mailboxFd: number, doorbellFd: number): void;
  startThread(lingerMicroseconds: number, cpuMask: Uint8Array): void;
  close(): void;

  offer(fields: Float64Array): void;
  offload(buffer: ArrayBufferView, context: number, tag: number, sequences: Float64Array): number;
  withdraw(receive: number): boolean;
  see(fields: Float64Array, report: Float64Array): number;
  allowPrefetch(message: number): void;
  release(message: number): boolean;
  deliver(message: number, buffer: ArrayBufferView, atOnce: number): void;
  step(): boolean;
  isBusy(): boolean;
  reapReceive(report: Float64Array): number;
  reapSend(report: Float64Array): number;
  setPrefetching(wanted: number): void;
  now(): number;
}

interface AdapterCalls {
  createAdapter(doorbellFd: number): Adapter;
  mailboxBytes(stations: number): number;
  createMatcher(
    mailboxFd: number,
    doorbellFd: number,
    ownStation: number,
    stations: number,
    poolSlots: number,
    slotBytes: number,
  ): NativeMatcher;
}

export const addon = nativeAddon<AdapterCalls>(import.meta.url);
