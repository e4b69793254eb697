// How the driver talks to a contestant, in any language. The job's first argument is a folder of
// named pipes. Rank r reads commands from the pipe `r`, a line of words each, and answers every one
// with a line of JSON on the pipe `replies`, as it does once when it has started.
//
//   open WORKLOAD LENGTH WINDOW BUFFERS DATA COMPUTE   make the cell's arrays
//   run CALLS BATCHES COMPUTE_MICROSECONDS             time some batches
//   check                                              verify two calls, and drop the arrays
//
// The ranks report one by one, so that no collective of the benchmark's own touches the counters.

export const REPLY_PIPE = 'replies';

export interface Opening {
  readonly workload: string;
  /** Doubles in one message or block. */
  readonly length: number;
  /** Messages in flight at once. */
  readonly window: number;
  readonly buffers: string;
  readonly data: string;
  readonly compute: string;
}

export interface Reply {
  /** Microseconds per call, for each batch. */
  readonly times?: number[];
  readonly right?: boolean;
  /** What the checked calls added to the counters. */
  readonly counters?: Record<string, number>;
  readonly choice?: { component: string; algorithm: string; reason: string };
  /** The id of a process that used the CPU while it waited for this command. */
  readonly restless?: number;
}
