export type { Explanation } from './coll/dispatch.js';
export { launch } from './launcher/launch.js';
export type { LaunchOptions, LaunchResult } from './launcher/options.js';
export type { McaSettings } from './mca/layer.js';
export type { OperationName } from './base/operations.js';
export type { TypedArray, TypedArrayClass } from './base/views.js';
export type { MessageBuffer } from './mpi/checks.js';
export type { Communicator } from './mpi/communicator.js';
export { ANY_SOURCE, ANY_TAG, PROC_NULL } from './base/constants.js';
export type { Counts } from './mpi/counts.js';
export {
  alloc,
  counters,
  finalize,
  init,
  type InitOptions,
  region,
  wtime,
} from './runtime/environment.js';
export { type ErrorCode, MpiError } from './base/errors.js';
export {
  BAND,
  BOR,
  BXOR,
  defineOp,
  LAND,
  LOR,
  LXOR,
  MAX,
  MAXLOC,
  MIN,
  MINLOC,
  type Op,
  type OpOptions,
  PROD,
  SUM,
} from './mpi/operators.js';
export {
  type Completion,
  testAll,
  testAny,
  testSome,
  waitAll,
  waitAny,
  waitSome,
} from './mpi/completion.js';
export { dimsCreate, type GridOptions } from './mpi/grid.js';
export type { GraphEdges } from './mpi/groups.js';
export { type PersistentRequest, startAll } from './mpi/persistent.js';
export type { Request } from './mpi/request.js';
export { type Data, strided, type StridedOptions, type StridedView } from './mpi/strided-view.js';
export type { Window } from './mpi/window.js';
export type { Status } from './mpi/status.js';
export type { Received, Values } from './mpi/values.js';
