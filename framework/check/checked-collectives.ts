import { captureCallSite, describeSite } from '../base/call-site.js';
import type { MpiError } from '../base/errors.js';
import type { CollComm } from '../coll/comm.js';
import { outOfStep } from '../coll/out-of-step.js';
import { interceptAll, type Interceptors } from '../coll/wrapper.js';
import { Comparison } from './comparison.js';
import type { Ledger } from './ledger.js';
import { isNonBlocking, memoryOf, nameArguments, signatureOf } from './signature.js';

/** A blocking collective runs only once all ranks agree. A non-blocking one cannot wait for that. */
export function checkCollectives(comm: CollComm, ledger: Ledger): Interceptors {
  let breakdown: MpiError | undefined;
  return interceptAll((next, { operation }) => (...values) => {
    if (breakdown !== undefined) throw outOfStep(breakdown);
    const args = nameArguments(operation, values, comm.rank);
    const use = { site: captureCallSite(), ...memoryOf(args) };
    ledger.admit(use);
    const signature = signatureOf(operation, args, describeSite(use.site()));
    const started = isNonBlocking(operation) ? next(...values) : undefined;
    const comparison = new Comparison(comm, signature, started);
    comparison.whenDone(() => {
      if (comparison.leftOutOfStep) breakdown ??= comparison.error;
    });
    if (started !== undefined) return ledger.open(comparison, use);
    comm.waitAll([comparison]);
    return next(...values);
  });
}
