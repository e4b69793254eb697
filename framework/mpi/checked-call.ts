import { Operation } from '../base/operations.js';
import { bufferOf, type TypedArray, typeNameOf } from '../base/views.js';
import type { Call, Selection } from '../coll/contract.js';
import * as movement from './movement-calls.js';
import type { Op } from './operators.js';
import * as reduction from './reduction-calls.js';

type AnySelection = Selection<(...args: unknown[]) => unknown> & { isRehearsal?: boolean };

/** What the program gave a collective: send, recv, op, root, sendCounts and recvCounts. */
export type Given = [unknown, unknown, Op | undefined, number, unknown, unknown];

/** Checks the arguments, selects an algorithm, and returns what that does. */
export function checkedCall(
  dispatch: AnySelection,
  place: reduction.Place,
  operation: Operation,
  ...[sendValue, recvValue, op, root, sendCounts, recvCounts]: Given
): unknown {
  const [send, recv] = [sendValue as TypedArray, recvValue as TypedArray];
  switch ((operation % Operation.NonBlocking) as Operation) {
    case Operation.Bcast:
      return movement.bcast(dispatch, place, recv, root);
    case Operation.Reduce:
      return reduction.reduce(dispatch, place, send, recv, op!, root);
    case Operation.Allreduce:
      return reduction.allreduce(dispatch, send, recv, op!);
    case Operation.ReduceScatter:
      return reduction.reduceScatter(dispatch, place, send, recv, op!);
    case Operation.Scan:
    case Operation.Exscan:
      return reduction.prefix(dispatch, send, recv, op!);
    case Operation.Gather:
      return movement.gather(dispatch, place, send, recv, root);
    case Operation.Gatherv:
      return movement.gatherv(dispatch, place, send, recv, recvCounts, root);
    case Operation.Scatter:
      return movement.scatter(dispatch, place, send, recv, root);
    case Operation.Scatterv:
      return movement.scatterv(dispatch, place, send, sendCounts, recv, root);
    case Operation.Allgather:
      return movement.allgather(dispatch, place, send, recv);
    case Operation.Allgatherv:
      return movement.allgatherv(dispatch, place, send, recv, recvCounts);
    case Operation.Alltoall:
      return movement.alltoall(dispatch, place, send, recv);
    case Operation.Alltoallv:
      return movement.alltoallv(dispatch, place, send, sendCounts, recv, recvCounts);
    default:
      return dispatch.select(0)();
  }
}

/** A call that has been checked, and not run. */
export interface Rehearsal {
  readonly call: Call;
  /** The algorithm's, unless one of them is a copy, which each call must make anew. */
  readonly args: unknown[] | undefined;
}

export function rehearse(place: reduction.Place, operation: Operation, given: Given): Rehearsal {
  const buffersIn = (values: unknown[]): ArrayBuffer[] =>
    values.flatMap((one) => (typeNameOf(one) === undefined ? [] : [bufferOf(one as TypedArray)]));
  const own = buffersIn(given);
  const notary: AnySelection = {
    isRehearsal: true,
    select:
      (bytes, op, elementBytes = 1) =>
      (...args): Rehearsal => ({
        call: { bytes, op, elementBytes },
        args: buffersIn(args).every((buffer) => own.includes(buffer)) ? args : undefined,
      }),
  };
  return checkedCall(notary, place, operation, ...given) as Rehearsal;
}
