import { partsOf } from '../../coll/blocks.js';
import type { TypedArray } from '../../base/views.js';
import * as operators from '../../mpi/operators.js';
import { assertSame, type Fixture } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { combineSerially, multiplyMatrices } from '../oracle.js';
import {
  announceCall,
  type Coverage,
  forEachShape,
  forEachSize,
  type Shape,
} from './coll-shapes.js';

const { SUM, PROD, MIN, MAX, BAND, BXOR, LOR, MINLOC, MAXLOC } = operators;
const KINDS = ['reduce', 'allreduce', 'reduceScatter', 'scan', 'exscan'] as const;
type Kind = (typeof KINDS)[number];

interface Problem {
  readonly op: operators.Op;
  operandOf(rank: number, length: number): TypedArray;
  combine(left: TypedArray, right: TypedArray): void;
}

/** Runs one reduction, and returns this rank's result if it has one. */
function perform(
  kind: Kind,
  shape: Shape,
  send: TypedArray,
  recv: TypedArray,
  op: operators.Op,
): TypedArray | undefined {
  const { comm, root } = shape;
  if (kind === 'reduce') {
    comm.reduce(send, comm.rank === root ? recv : undefined, op, root);
    return comm.rank === root ? recv : undefined;
  }
  comm[kind](send, recv, op);
  return kind === 'reduceScatter' ? recv.subarray(0, send.length / comm.size) : recv;
}

/** The reductions, against a fold from rank 0 upwards. Each case's name begins with its operation. */
export function reductionCases(fixture: Fixture, coverage: Coverage): RankCases {
  function verify(kind: Kind, shape: Shape, { op, operandOf, combine }: Problem): void {
    const { comm, inPlace } = shape;
    const resultLength = Math.ceil(shape.length / op.width) * op.width;
    const length = kind === 'reduceScatter' ? resultLength * comm.size : resultLength;
    const send = operandOf(comm.rank, length);
    // The operator decides the type and rounds the length.
    const what = `${op.name}, ${announceCall(fixture, shape, resultLength, send.constructor.name)}`;
    const recv = inPlace ? send : operandOf(-1, resultLength);
    const result = perform(kind, shape, send, recv, op);
    fixture.assertGuards(recv, what);
    if (!inPlace) assertSame(send, operandOf(comm.rank, length), `the send buffer, ${what}`);
    if (result === undefined) return;

    const ranks = { scan: comm.rank + 1, exscan: comm.rank }[kind as string] ?? comm.size;
    let expected = operandOf(ranks === 0 && !inPlace ? -1 : 0, length);
    for (let rank = 1; rank < ranks; rank++) {
      const right = operandOf(rank, length);
      combine(expected, right);
      expected = right;
    }
    assertSame(
      result,
      kind === 'reduceScatter' ? partsOf(expected, comm.size, comm.rank) : expected,
      what,
    );
  }

  function builtIn({ type, salt }: Shape): Problem {
    const ops = type.name.startsWith('Float')
      ? [SUM, MAX, SUM, MINLOC]
      : [SUM, PROD, MIN, BAND, BXOR, LOR, MAXLOC];
    const op = ops[(salt / 100) % ops.length];
    return {
      op,
      operandOf: (rank, length) => fixture.numbers(type, length, salt + rank + 1),
      combine: (left, right) => combineSerially(op.name, left, right),
    };
  }

  const matrixProduct = operators.defineOp(multiplyMatrices, { commutative: false, width: 4 });
  const matrices = ({ salt }: Shape): Problem => ({
    op: matrixProduct,
    operandOf: (rank, length) => fixture.numbers(Int32Array, length, salt + rank + 1),
    combine: multiplyMatrices as Problem['combine'],
  });

  const cases: Record<string, RankCases[string]> = {};
  for (const kind of KINDS) {
    cases[`${kind} equals a serial fold`] = (world) =>
      forEachShape(world, fixture, coverage, (shape) => verify(kind, shape, builtIn(shape)));
    cases[`${kind} keeps rank order for an operator that does not commute`] = (world) =>
      forEachShape(world, fixture, coverage, (shape) => verify(kind, shape, matrices(shape)));
  }

  cases['allreduce gives the same bits on every rank and every time'] = (world) =>
    forEachSize(world, fixture, (comm) => {
      for (const length of [1, 600, 40_000]) {
        fixture.step(`${length} of Float64Array`);
        const send = fixture.array(Float64Array, length);
        for (let i = 0; i < length; i++) send[i] = [1e16, 1, -1e16][(comm.rank + i) % 3];
        const [first, again] = [
          fixture.array(Float64Array, length),
          fixture.array(Float64Array, length),
        ];
        comm.allreduce(send, first);
        comm.bcast(first, 0);
        for (let repeat = 0; repeat < (coverage === 'full' ? 8 : 1); repeat++) {
          fixture.jitter(comm);
          comm.allreduce(send, again);
          assertSame(again, first, `rank ${comm.rank} of ${comm.size}, ${length} doubles`);
        }
      }
    });
  return cases;
}
