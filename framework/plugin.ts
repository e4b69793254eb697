// All that a component may import, whether it is built in or not.

// Components
export { type Component, type Decline, decline, defineComponent } from './mca/component.js';
export { type Param, param, type ValuesOf } from './mca/params.js';
export { MpiError } from './mpi/errors.js';

// Services
export type { Job } from './boot/job.js';
export type { Counter, Counters } from './mca/counters.js';
export type { Services } from './mca/services.js';
export type { Doorbell } from './progress/doorbell.js';
export type { ProgramObserver } from './progress/observer.js';
export { type Condition, Pending, type WaitDescription } from './progress/pending.js';
export type { Poller, Progress } from './progress/progress.js';
export type { Topology } from './topology/topology.js';

// Wrappers that measure
export { Monitor, MONITOR_PARAMS } from './monitor/monitor.js';

// Memory
export type { Export } from './memory/export.js';
export type { NodeMemory } from './memory/node-memory.js';
export { CACHE_PARAMS, type PeerArray, type PeerMemory } from './memory/peer-memory.js';
export { type Pin, pin } from './memory/pin.js';
export { loadAcquire, storeRelease, yieldCpu } from './memory/ordering.js';
export { type MemoryLocation, ProcessMemory } from './memory/process-memory.js';
export { Region } from './memory/region.js';
export { roundUpToPages, Segment, type SegmentHandle } from './memory/segment.js';
export { copyBytes, NO_BYTES, roundUp, slice, type TypedArray } from './memory/views.js';
export { numaNodesOfPages, setReadAhead } from './topology/pages.js';

// Cost models
export { CacheLineModel } from './model/cache-line-model.js';

// Boot
export { Boot, type BootContext, type BootModule } from './boot/contract.js';
export { bootUnder, launcherAnnouncement, type LauncherStore } from './boot/cluster-launcher.js';
export { InheritedSocket } from './boot/inherited-socket.js';
export { openPmix, type PmixClient } from './boot/pmix-client.js';
export { hasSharedLibrary } from './native/shared-library.js';
export { bootUnderTsmpi } from './boot/own-launcher.js';

// BTL
export {
  type Access,
  Btl,
  type BtlModule,
  type Connection,
  type CopyCallback,
  type DirectLink,
  type Exposure,
  type FragmentLink,
  type FragmentReceiver,
  MIN_FRAGMENT_LIMIT,
  type RemoteKey,
} from './btl/contract.js';
export type {
  Completion,
  Device,
  RegisteredRegion,
  WorkFailure,
  WorkRequest,
} from './btl/device.js';
export type { MatcherSettings } from './btl/device-matching.js';
export { DeviceDriver } from './btl/device-driver.js';
export { openEmbeddedDevice, probeEmbeddedDevice } from './btl/embedded-device.js';
export { MappedLink } from './btl/mapped-link.js';
export type { Listing, PlacementLink, PostedReceive, ReceiveBoard } from './btl/placement.js';
export { RING_PARAMS, Rings } from './btl/ring-transport.js';

// Networks
export { type InterfaceAddress, InterfaceChoice, nearestFirst } from './net/interfaces.js';
export { Socket, type SocketAddress } from './net/socket.js';
export { Descriptors, READABLE, WRITABLE } from './progress/descriptors.js';

// PML
export {
  type Channel,
  type Envelope,
  type Group,
  type PhaseGroup,
  Pml,
  type PmlContext,
  type PmlModule,
  PmlWrapper,
  type PmlWrapperContext,
  type Transfer,
} from './pml/contract.js';
export { createEngine } from './pml/engine.js';
export { createOffloadEngine } from './pml/offload/engine.js';
export type { Backlog, OffloadPolicy } from './pml/offload/policy.js';
export {
  ENGINE_PARAMS,
  type PutRequest,
  type Rendezvous,
  type RendezvousPolicy,
  type Share,
} from './pml/policy.js';
export { microseconds } from './pml/steering/clock.js';
export {
  type Arrival,
  type Departure,
  type Pair,
  type Steering,
  STEERING_PARAMS,
} from './pml/steering/contract.js';
export { createSteeredEngine } from './pml/steering/engine.js';

// COLL
export { blockOf, type Blocks, packedBlocks, partsOf } from './coll/blocks.js';
export type { CollComm } from './coll/comm.js';
export {
  type Algorithms,
  type Call,
  Coll,
  type CollContext,
  type Collectives,
  type CollModule,
  type NonBlockingCollectives,
  type Reduction,
  type Subgroup,
} from './coll/contract.js';
export {
  type Choice,
  CollWrapper,
  type CollWrapperModule,
  interceptAll,
  type Interceptors,
} from './coll/wrapper.js';
export {
  knomialTree,
  type Tree,
  TREE_SHAPES,
  type TreeNode,
  treeOf,
  type TreeShape,
} from './coll/trees.js';
export { directPlans } from './coll/direct-plans.js';
export { HypercubeLayout } from './coll/hypercube.js';
export type { Plans, Schedule } from './coll/schedule.js';
export { type OperationName, OPERATIONS } from './mca/rules.js';

// COLL through shared memory
export { operandBytes, sliceStart, wholeOperands } from './coll/ranges.js';
export { FIRST_GENERATION, type Flags, hasReached, nextGeneration } from './coll/shared/flags.js';
export { type Areas, Layout } from './coll/shared/layout.js';
export { PartitionedReductions } from './coll/shared/partitioned-reductions.js';
export { SliceReducer } from './coll/shared/slice-reducer.js';
export { UserBuffers } from './coll/shared/user-buffers.js';
export {
  acrossNodes,
  cannotShareArrays,
  reordersOperands,
  operandTooWide,
} from './coll/shared/refusals.js';
export { SharedSegment } from './coll/shared/segment.js';
export { Traffic } from './coll/shared/traffic.js';

// Sizes and element types
export { CACHE_LINE_BYTES } from './memory/region.js';
export { byteLengthOf, elementBytesOf, type Memory, typeNameOf } from './memory/views.js';

// libfabric
export { Fabric } from './btl/fabric.js';
export { FabricDevice } from './btl/fabric-device.js';
