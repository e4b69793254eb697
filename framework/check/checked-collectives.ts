import { captureCallSite, describeSite } from '../base/call-site.js';
import type { MpiError } from '../base/errors.js';
import type { CollComm } from '../coll/comm.js';
import { outOfStep } from '../coll/out-of-step.js';
import { type Edge, interceptAll, type Interceptors } from '../coll/wrapper.js';
import { shareBytes } from '../memory/overlap.js';
import type { Elements } from '../memory/strided.js';
import type { Pending } from '../progress/pending.js';
import { Comparison } from './comparison.js';
import type { Ledger, Use } from './ledger.js';
import {
  memoryOf,
  nameArguments,
  type Signature,
  signatureOf,
  signatureOfDirect,
} from './signature.js';

const dataOf = (edges: readonly Edge[]): Elements[] =>
  edges.flatMap(({ data }) => (data ? [data] : []));

/** A blocking collective runs only once all ranks agree. A non-blocking one cannot wait for that. */
export function checkCollectives(comm: CollComm, ledger: Ledger): Interceptors {
  let breakdown: MpiError | undefined;

  function check(
    { reads, writes }: Pick<Use, 'reads' | 'writes'>,
    sign: (site: string) => Signature,
    next: () => Pending | undefined,
  ): Pending | undefined {
    if (breakdown !== undefined) throw outOfStep(breakdown);
    const isKept = (data: Elements): boolean => !writes.some((target) => shareBytes(data, target));
    const use = { site: captureCallSite(), reads: reads.filter(isKept), writes };
    ledger.admit(use);
    const signature = sign(describeSite(use.site()));
    const started = signature.isBlocking ? undefined : next();
    const comparison = new Comparison(comm, signature, started);
    comparison.whenDone(() => {
      if (comparison.leftOutOfStep) breakdown ??= comparison.error;
    });
    if (started !== undefined) return ledger.open(comparison, use);
    comm.waitAll([comparison]);
    return next();
  }

  return {
    ...interceptAll((next, { operation }) => (...values) => {
      const args = nameArguments(operation, values, comm.rank);
      return check(
        memoryOf(args),
        (site) => signatureOf(operation, args, site),
        () => next(...values),
      );
    }),
    direct(call, next) {
      const memory = {
        reads: dataOf(call.sends),
        writes: [...dataOf(call.receives), ...call.filled],
      };
      return check(memory, (site) => signatureOfDirect(call, comm.size, site), next);
    },
  };
}
