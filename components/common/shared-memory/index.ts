// Rings, mapped arrays and pins, for whatever reaches into a peer's memory.
export { roundUp } from '../../../framework/base/views.js';
export type {
  Listing,
  PlacementLink,
  PostedReceive,
  ReceiveBoard,
} from '../../../framework/btl/placement.js';
export type { Export } from '../../../framework/memory/export.js';
export { loadAcquire, storeRelease, yieldCpu } from '../../../framework/memory/ordering.js';
export {
  CACHE_PARAMS,
  type PeerArray,
  type PeerMemory,
} from '../../../framework/memory/peer-memory.js';
export { pin, type Pin } from '../../../framework/memory/pin.js';
export { type MemoryLocation, ProcessMemory } from '../../../framework/memory/process-memory.js';
export { CACHE_LINE_BYTES } from '../../../framework/memory/region.js';
export { roundUpToPages, Segment, type SegmentHandle } from '../../../framework/memory/segment.js';
export type { Doorbell } from '../../../framework/progress/doorbell.js';
export { type Exporter, mappedArrays, MappedLink } from './mapped-link.js';
export { type OpenArray, openArrays, type OpenArrays } from './open-arrays.js';
export { RING_PARAMS, Rings } from './ring-transport.js';
