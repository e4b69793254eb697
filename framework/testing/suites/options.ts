import type { OperationName } from '../../base/operations.js';

export interface SuiteOptions {
  /** The suite fails unless this component's counters show that it did some of the work. */
  readonly component?: string;
  /** @internal Only the counters of the component's `proof` count, if it names any. */
  readonly needsProof?: boolean;
  /** For coll: the operations to test. Default: all. */
  readonly operations?: readonly OperationName[];
  /** Where the arrays lie; mixed differs from rank to rank and array to array. Default: ordinary. */
  readonly buffers?: 'ordinary' | 'heap' | 'mixed';
  /** For coll: gives the non-blocking forms all the calls that the blocking ones get, not a sample. */
  readonly exhaustive?: boolean;
  /** Runs this case alone, on a communicator of all ranks, from its smallest call upwards. */
  readonly only?: string;
  /** Seeds the data and the delays. */
  readonly seed?: number;
  /** @internal A seed. Each length then runs on one size of communicator, or in one manner of call. */
  readonly sample?: number;
}
