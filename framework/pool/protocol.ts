// What a caller and a worker say to each other. A message is a kind, a number and perhaps a value.
import { NO_BYTES } from '../base/views.js';
import type { SegmentHandle } from '../memory/segment.js';
import type { Payload } from '../values/format.js';

export const enum Kind {
  /** To a worker: the export's name and its arguments, as one array. The number counts the tasks. */
  Task,
  Close,
  /** From a worker: the names of the module's functions. */
  Ready,
  /** The error with which the import failed. */
  Unready,
  /** These two answer the oldest task, and their number is the microseconds that it took. */
  Result,
  Failure,
  /** The worker begins or ceases to reach the shared array at an address. */
  Hold,
  Drop,
}

/** Valid until its listener returns. */
export interface Message {
  readonly kind: Kind;
  readonly number: number;
  /** Of the encoded value, in bytes. */
  readonly length: number;
  read(): unknown;
}

export const NO_PAYLOAD: Payload = { bytes: NO_BYTES, from: 0, to: 0, attachments: undefined };

/** In place of an export's name: asks a team's rank for its `Standing`. */
export const STANDING = null;

/** What a failed call has left behind on a rank. */
export interface Standing {
  /** Whether no message or request is left, and no collective has failed. */
  readonly isClean: boolean;
  /** How many the rank began during that call. */
  readonly collectives: number;
}

export const WORKER_VARIABLE = 'TSMPI_WORKER';
/** Holds the module's path while a worker imports it. */
export const IMPORTING_VARIABLE = 'TSMPI_IMPORTING';

/** What a worker is told before it starts, as JSON in `WORKER_VARIABLE`. */
export interface WorkerStart {
  readonly module: string;
  /** What to import: the module, or a compiled copy of it. */
  readonly file: string;
  readonly isTeam: boolean;
  /** By rank. A pool's worker has one. */
  readonly lines: readonly SegmentHandle[];
  readonly switchboard: SegmentHandle;
  readonly heap: SegmentHandle | undefined;
}
