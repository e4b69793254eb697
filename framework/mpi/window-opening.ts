import { MpiError } from '../base/errors.js';
import { classOf, lengthOf, type TypedArray, typeNameOf } from '../base/views.js';
import { Strided } from '../memory/strided.js';
import type { OscContext } from '../osc/contract.js';
import { checkArray } from './checks.js';
import type { DataMovement } from './data-movement.js';
import { BUILT_IN_OPERATORS, SUM } from './operators.js';
import { toWrite } from './strided-view.js';
import type { Values } from './values.js';
import { Window } from './window.js';

type Host = Omit<DataMovement, 'dup'> & { readonly values: Values; dup(): Host };

function combinerFor(model: TypedArray): OscContext['combine'] {
  const [first, second] = [0, 1].map(() => new (classOf(model))(1));
  return (op, left, right) => {
    // The store that follows rounds or wraps a sum as the kernels do.
    if (op === SUM) return (left as number) + (right as number);
    first[0] = left;
    second[0] = right;
    op.combine(first, second, first);
    return first[0];
  };
}

/** All ranks of `parent` call it. */
export function openWindow<T extends TypedArray>(parent: Host, value: T): Window<T> {
  const role = "the window's array";
  const data = toWrite(value, role);
  if (data instanceof Strided) {
    const problem = `${role} is a view with gaps, and a window is one range of memory`;
    throw new MpiError('ERR_BUFFER', { problem, remedy: 'Give the whole array.' });
  }
  const array = checkArray(data, role) as T;
  const shapes = parent.values.allgather([typeNameOf(array), lengthOf(array)] as const);
  const other = shapes.findIndex(([type]) => type !== shapes[0][0]);
  if (other >= 0) {
    const problem = `${role} is a ${shapes[0][0]} on rank 0, but a ${shapes[other][0]} on rank ${other}`;
    throw new MpiError('ERR_MISMATCH', { problem });
  }

  const { runtime } = parent.internals();
  const [comm, side] = [parent.dup(), parent.dup()];
  const module = runtime.osc.open({
    ...runtime.services,
    array,
    comm: comm.collComm(),
    channel: side.collComm().channel,
    operators: BUILT_IN_OPERATORS,
    arrayOf: (length) => new (classOf(array))(length),
    barrier: () => comm.barrier(),
    allgather: (mine) => comm.values.allgather(mine),
    combine: combinerFor(array),
  });
  const lengths = shapes.map(([, length]) => length);
  return new Window(array, parent.rank, lengths, module, runtime, () => {
    comm.free();
    side.free();
  });
}
