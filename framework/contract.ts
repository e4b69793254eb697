// What every component is written against. The optional kits are in components/common.

// Declaring
export {
  type Component,
  type Decline,
  decline,
  declineIfPortable,
  defineComponent,
} from './mca/component.js';
export { param, type Param, type ValuesOf } from './mca/params.js';
export { MpiError } from './base/errors.js';
export { nativeAddon } from './native/binding.js';

// Services
export type { Job } from './boot/job.js';
export type { Counter, Counters } from './base/counters.js';
export type { Services } from './boot/services.js';
export { type Condition, Pending, type WaitDescription } from './progress/pending.js';
export type { Poller, Progress } from './progress/progress.js';
export type { Topology } from './topology/topology.js';
export type { NodeMemory } from './memory/node-memory.js';

// Arrays
export { copyBytes, type Memory } from './memory/copy.js';
export {
  byteLengthOf,
  elementBytesOf,
  NO_BYTES,
  type TypedArray,
  typeNameOf,
} from './base/views.js';

// Collectives
export type { Blocks } from './coll/blocks.js';
export type { CollComm } from './coll/comm.js';
export {
  type Algorithms,
  type Call,
  Coll,
  type CollContext,
  type CollModule,
  type NonBlockingCollectives,
  type Subgroup,
} from './coll/contract.js';
export type { Collectives, Reduction } from './coll/collectives.js';
export { type OperationName, OPERATIONS } from './base/operations.js';

// Wrappers of collectives
export {
  type Choice,
  CollWrapper,
  type CollWrapperModule,
  type DirectCall,
  interceptAll,
  type Interceptors,
} from './coll/wrapper.js';

// Windows
export {
  type Element,
  isSameElement,
  Osc,
  type OscContext,
  type OscModule,
  OscWrapper,
  type OscWrapperModule,
} from './osc/contract.js';

// Transports
export { Region } from './memory/region.js';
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

// Matching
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

// Boot
export { Boot, type BootContext, type BootModule } from './boot/contract.js';
export { bootUnderTsmpi } from './boot/own-launcher.js';
