import { MAX_TAG } from '../base/constants.js';
import type { MpiError } from '../base/errors.js';
import type { CollComm } from '../coll/comm.js';
import { CommonFailure } from '../coll/out-of-step.js';
import type { Transfer } from '../pml/contract.js';
import { AllOf } from '../progress/all-of.js';
import type { Pending } from '../progress/pending.js';
import { communicatorName } from '../progress/wait-report.js';
import { disagreement, type Signature } from './signature.js';

/** No algorithm uses it on a communicator's collective channel. */
const SIGNATURE_TAG = MAX_TAG;

/**
 * One call's signature on its way to every rank, and theirs on their way here. It uses no
 * collective, since those are what is in doubt. It ends once all agree and `collective` has ended.
 */
export class Comparison extends AllOf {
  /** Whether the ranks disagree, and some have started their collective all the same. */
  leftOutOfStep = false;
  private readonly receives: readonly Transfer[];

  constructor(
    private readonly comm: CollComm,
    private readonly mine: Signature,
    private readonly collective?: Pending,
  ) {
    super();
    const { channel, others } = comm;
    const encoded = Buffer.from(JSON.stringify(mine));
    this.receives = others.map((rank) => channel.irecv(undefined, rank, SIGNATURE_TAG));
    const sends = others.map((rank) => channel.isend(encoded, rank, SIGNATURE_TAG, false));
    this.parts.push(...this.receives, ...sends);
    this.afterParts(() => this.compare());
    if (collective !== undefined) this.parts.push(collective);
  }

  private compare(): void {
    const { collective } = this;
    this.error ??= this.mismatch();
    if (this.error !== undefined || collective === undefined) return this.finish();
    collective.whenDone(() => {
      this.error = collective.error;
      this.finish();
    });
  }

  private mismatch(): MpiError | undefined {
    const all = this.receives
      .map(({ buffer }) => JSON.parse(new TextDecoder().decode(buffer)) as Signature)
      .toSpliced(this.comm.rank, 0, this.mine);
    const difference = disagreement(all);
    if (difference === undefined) return undefined;
    this.leftOutOfStep = all.some(({ isBlocking }) => !isBlocking);
    return new CommonFailure('ERR_MISMATCH', {
      problem: `the ranks of ${communicatorName(this.comm.context)} disagree on a collective: ${difference}`,
    });
  }
}
