import { MpiError, show } from '../base/errors.js';
import { byteLengthOf, type TypedArray, typeNameOf } from '../base/views.js';
import { native } from '../native/binding.js';
import { COMPLETED } from '../progress/pending.js';
import type { Footprint } from './footprint.js';
import { Request } from './request.js';
import type { Runtime } from './runtime.js';
import { emptyStatus } from './status.js';

/** Below this, no message or collective gains by one copy. */
const SMALLEST_REGISTERED = 48 * 1024;

/** Lets the ranks of this node map a large array now, which they otherwise could only once it is reused. */
export function register({ memory }: Runtime, data: unknown): void {
  if (typeNameOf(data) === undefined) return;
  const array = data as TypedArray;
  const bytes = byteLengthOf(array);
  if (bytes < SMALLEST_REGISTERED) return;
  if (!memory.findMapped(array, bytes)) memory.adoptNow(array, bytes);
  if (memory.findMapped(array, bytes)) native().prefault(array);
}

/** A call that was checked and prepared once, and can be started again whenever it is complete. */
export class PersistentRequest extends Request {
  private wasSeenDone = false;
  private starts = 0;

  /** @internal `begin` gives the request its operation. */
  constructor(
    runtime: Runtime,
    private readonly footprint: Footprint,
    private begin: ((request: Request) => void) | undefined,
    private readonly release?: () => void,
  ) {
    super(COMPLETED, runtime, undefined, emptyStatus());
    this.collected = true;
  }

  override get done(): boolean {
    return (this.wasSeenDone = super.done);
  }

  /** Starts the call, on what its buffers hold now. Returns this request, to be waited for. */
  start(): this {
    this.checkStartable();
    this.makeResult = this.promise = undefined;
    this.starts++;
    this.begin!(this);
    this.collected = this.wasSeenDone = false;
    return this;
  }

  /** It cannot be started again. If it is in flight, it still completes. */
  free(): void {
    if (this.begin === undefined) throw freed();
    this.begin = undefined;
    if (!this.runtime.finalized) this.release?.();
  }

  /** @internal */
  checkStartable(): void {
    const isOver = this.collected || this.wasSeenDone || this.pending?.cancelled;
    const isUsable = this.begin !== undefined && !this.runtime.finalized;
    if (!isOver || !isUsable || !this.footprint.isIntact) throw this.refusal(isOver);
  }

  /** @internal */
  protected override get round(): number {
    return this.starts;
  }

  private refusal(isOver: boolean | undefined): MpiError {
    if (this.begin === undefined) return freed();
    if (this.runtime.finalized)
      return new MpiError('ERR_COMM', { problem: 'this rank has finalized' });
    if (!isOver) {
      const problem = 'this request was started before, and is not complete';
      return new MpiError('ERR_PENDING', { problem, remedy: 'Wait for it first.' });
    }
    const problem = "this request's buffer has been transferred, detached or resized";
    return new MpiError('ERR_BUFFER', { problem });
  }
}

function freed(): MpiError {
  return new MpiError('ERR_ARG', { problem: 'this request has been freed' });
}

/** Starts persistent requests, in order. If one of them cannot be started, none is. */
export function startAll(requests: readonly PersistentRequest[]): void {
  const list: unknown = requests;
  if (!Array.isArray(list)) throw notPersistent(requests);
  for (let index = 0; index < requests.length; index++) {
    const request = requests[index];
    if (!(request instanceof PersistentRequest)) throw notPersistent(requests);
    request.checkStartable();
    if (requests.indexOf(request) === index) continue;
    throw new MpiError('ERR_ARG', { problem: `request ${index} is in the array twice` });
  }
  for (let index = 0; index < requests.length; index++) requests[index].start();
}

function notPersistent(requests: unknown): MpiError {
  return new MpiError('ERR_ARG', {
    problem: `${show(requests)} is not an array of persistent requests`,
    remedy: 'Make them with sendInit, recvInit, allreduceInit or the like.',
  });
}
