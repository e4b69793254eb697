import { type Communicator, type Data, defineOp, MAX, type Op, SUM } from 'tsmpi';
import type { Actor } from './actor.js';
import { dataFor, expectSame, joined, type Numbers, type NumbersClass, TYPES } from './data.js';
import { mannerOf, startCall } from './manners.js';
import { Operand } from './operand.js';
import type { Random } from './random.js';

interface Operator {
  readonly op: Op;
  readonly width: number;
  /** Leaves `left ∘ right` in `right`. */
  readonly fold: (left: Numbers, right: Numbers) => void;
}

/** Composes maps x → ax + b modulo 2^32: associative, and not commutative. */
function compose(left: Numbers, right: Numbers): void {
  for (let i = 0; i < right.length; i += 2) {
    right[i + 1] += Math.imul(right[i] | 1, left[i + 1]);
    right[i] = Math.imul(right[i] | 1, left[i] | 1);
  }
}

function elementwise(op: Op, combine: (left: number, right: number) => number): Operator {
  const fold = (left: Numbers, right: Numbers): void => {
    for (let i = 0; i < right.length; i++) right[i] = combine(left[i], right[i]);
  };
  return { op, width: 1, fold };
}

const BUILT_IN = [elementwise(SUM, (left, right) => left + right), elementwise(MAX, Math.max)];
const COMPOSE: Operator = {
  op: defineOp<Numbers>(compose, { commutative: false, width: 2 }),
  width: 2,
  fold: compose,
};

/** What all ranks agree on before a call. */
class Shape {
  readonly type: NumbersClass;
  readonly operator: Operator;
  readonly root: number;
  readonly length: number;
  readonly ranks: number[];
  private readonly key: number;

  constructor(
    readonly comm: Communicator,
    plan: Random,
    mostBytes: number,
  ) {
    this.operator = plan.chance(0.2) ? COMPOSE : plan.pick(BUILT_IN);
    this.type = this.operator === COMPOSE ? Int32Array : plan.pick(TYPES);
    this.root = plan.below(comm.size);
    const { width } = this.operator;
    this.length = width * plan.size(mostBytes / 2 / width / this.type.BYTES_PER_ELEMENT);
    this.ranks = Array.from({ length: comm.size }, (_, rank) => rank);
    this.key = plan.word();
  }

  count(from: number, to: number, uneven: boolean): number {
    return uneven ? Math.floor((this.length * ((this.key + from * 3 + to) % 4)) / 3) : this.length;
  }

  block(from: number, to = 0, uneven = false): Numbers {
    return dataFor(this.type, this.count(from, to, uneven), this.key, from, to);
  }

  all(blockOf: (rank: number) => Numbers): Numbers {
    return joined(this.type, this.ranks.map(blockOf));
  }

  /** The blocks of ranks 0 to `last`, combined in that order. */
  folded(last: number, to = 0): Numbers {
    let total = this.block(0, to);
    for (let rank = 1; rank <= last; rank++) {
      const next = this.block(rank, to);
      this.operator.fold(total, next);
      total = next;
    }
    return total;
  }
}

/** One rank's part: what it gives, what it must get, and the arguments around those two. */
interface Part {
  readonly input?: Numbers;
  readonly output?: Numbers;
  readonly mayBeInPlace?: boolean;
  readonly args: (send?: Data, recv?: Data) => unknown[];
}

function partsOf(shape: Shape): Record<string, () => Part> {
  const { root, ranks } = shape;
  const { rank, size } = shape.comm;
  const { op } = shape.operator;
  const onRoot = (make: () => Numbers): Numbers | undefined => (rank === root ? make() : undefined);
  const counts = ranks.map((from) => shape.count(from, 0, true));
  const everyBlock = (uneven: boolean): Numbers =>
    shape.all((from) => shape.block(from, 0, uneven));
  const reduction = (output: Numbers | undefined): Part => ({
    input: shape.block(rank),
    output,
    mayBeInPlace: true,
    args: (send, recv) => [send, recv, op, root],
  });

  const blocks = (uneven: boolean): Record<string, () => Part> => {
    const v = uneven ? 'v' : '';
    const given = (list: number[]): number[][] => (uneven ? [list] : []);
    return {
      [`gather${v}`]: () => ({
        input: shape.block(rank, 0, uneven),
        output: onRoot(() => everyBlock(uneven)),
        args: (send, recv) => [send, recv, ...given(counts), root],
      }),
      [`scatter${v}`]: () => ({
        input: onRoot(() => everyBlock(uneven)),
        output: shape.block(rank, 0, uneven),
        args: (send, recv) => [send, ...given(counts), recv, root],
      }),
      [`allgather${v}`]: () => ({
        input: shape.block(rank, 0, uneven),
        output: everyBlock(uneven),
        args: (send, recv) => [send, recv, ...given(counts)],
      }),
      [`alltoall${v}`]: () => ({
        input: shape.all((to) => shape.block(rank, to, uneven)),
        output: shape.all((from) => shape.block(from, rank, uneven)),
        mayBeInPlace: !uneven,
        args: (send, recv) => [
          ...[send, ...given(ranks.map((to) => shape.count(rank, to, true)))],
          ...[recv, ...given(ranks.map((from) => shape.count(from, rank, true)))],
        ],
      }),
    };
  };

  return {
    ...blocks(false),
    ...blocks(true),
    barrier: () => ({ args: () => [] }),
    bcast: () => ({
      [rank === root ? 'input' : 'output']: shape.block(root),
      args: (send, recv) => [send ?? recv, root],
    }),
    reduce: () => reduction(onRoot(() => shape.folded(size - 1))),
    allreduce: () => reduction(shape.folded(size - 1)),
    scan: () => reduction(shape.folded(rank)),
    exscan: () => reduction(rank === 0 ? undefined : shape.folded(rank - 1)),
    reduceScatter: () => ({
      input: shape.all((to) => shape.block(rank, to)),
      output: shape.folded(size - 1, rank),
      args: (send, recv) => [send, recv, op],
    }),
    reduceScatterv: () => ({
      input: shape.all((to) => shape.block(rank, to).subarray(0, to === root ? 0 : undefined)),
      output: shape.folded(size - 1, rank).subarray(0, rank === root ? 0 : undefined),
      args: (send, recv) => [send, recv, ranks.map((to) => (to === root ? 0 : shape.length)), op],
    }),
  };
}

/** Most components offer these, so they come up more often. */
const COMMON = ['barrier', 'bcast', 'bcast', 'reduce', 'allreduce', 'allreduce', 'alltoall'];

/** Starts a random collective. The result completes it and checks it. */
export function startCollective(
  comm: Communicator,
  plan: Random,
  actor: Actor,
  blocking: boolean,
): () => Promise<void> {
  const shape = new Shape(comm, plan, actor.mostBytes);
  const parts = partsOf(shape);
  const operation = plan.pick(plan.chance(0.6) ? COMMON : Object.keys(parts));
  const { input, output, mayBeInPlace, args } = parts[operation]();
  const send = input && Operand.holding(actor, input);
  const inPlace = plan.chance(0.25) && mayBeInPlace;
  // The first rank of an exscan passes an array, and gets nothing in it.
  const room = operation === 'exscan' ? input : output;
  const recv = room && (inPlace ? send : new Operand(actor, shape.type, room.length));

  const manner = mannerOf(plan, blocking);
  const what = `${manner} ${operation} of ${shape.length} in ${shape.type.name} on ${comm.size} ranks, root ${shape.root}`;
  const complete = startCall(comm, actor, manner, operation, args(send?.data, recv?.data));

  return async () => {
    await complete(() => send?.write(input!));
    if (output) expectSame(recv!.read(), output, inPlace ? `${what}, in place` : what);
    if (send && send !== recv) expectSame(send.read(), input, `the input to ${what}`);
    for (const operand of new Set([send, recv])) operand?.giveBack();
  };
}
