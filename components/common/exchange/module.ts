import { MpiError } from '../../../framework/base/errors.js';
import { type BlockingName, Operation, OPERATIONS } from '../../../framework/base/operations.js';
import {
  byteLengthOf,
  elementBytesOf,
  lengthOf,
  type TypedArray,
  typeNameOf,
} from '../../../framework/base/views.js';
import type { Reduction } from '../../../framework/coll/collectives.js';
import type {
  Algorithms,
  Call,
  CollContext,
  CollModule,
} from '../../../framework/coll/contract.js';
import { type Decline, decline } from '../../../framework/mca/component.js';
import { param, type ValuesOf } from '../../../framework/mca/params.js';
import { KERNEL_TYPES } from '../../../framework/native/kernels.js';
import type { Pending } from '../../../framework/progress/pending.js';
import type { Progress } from '../../../framework/progress/progress.js';
import { Flag } from './addon.js';
import { Exchange } from './exchange.js';
import { Node } from './node.js';

/** The parameters of `exchangeCollectives`, for a component to declare as its own. */
export const EXCHANGE_PARAMS = {
  max_size: param.size({ default: 2 ** 40, help: 'The largest call that it takes.' }),
  max_fold: param.size({
    default: 32 * 1024,
    help: "Above so many bytes of all ranks together, each rank does one slice of a bcast's or a reduction's work.",
  }),
};

type Context = CollContext & { readonly params: ValuesOf<typeof EXCHANGE_PARAMS> };
type Run = (...args: unknown[]) => Pending | undefined;

interface Arguments {
  readonly buffer?: TypedArray;
  readonly send?: TypedArray;
  readonly recv?: TypedArray;
  readonly op?: Reduction;
  readonly root?: number;
  readonly sendBlocks?: unknown;
  readonly recvBlocks?: unknown;
}

const REDUCTION = ['send', 'recv', 'op'] as const;
const PARAMETERS: Record<BlockingName, readonly (keyof Arguments)[]> = {
  barrier: [],
  bcast: ['buffer', 'root'],
  reduce: [...REDUCTION, 'root'],
  allreduce: REDUCTION,
  reduceScatter: REDUCTION,
  scan: REDUCTION,
  exscan: REDUCTION,
  gather: ['send', 'recv', 'root'],
  gatherv: ['send', 'recv', 'recvBlocks', 'root'],
  scatter: ['send', 'recv', 'root'],
  scatterv: ['send', 'sendBlocks', 'recv', 'root'],
  allgather: ['send', 'recv'],
  allgatherv: ['send', 'recv', 'recvBlocks'],
  alltoall: ['send', 'recv'],
  alltoallv: ['send', 'sendBlocks', 'recv', 'recvBlocks'],
};

/** An operation's offer is made when it is first asked for, since most communicators use few. */
class ExchangeModule {
  constructor(
    private readonly context: Context,
    private readonly exchange: Exchange,
  ) {}

  static {
    for (const [operation, name] of OPERATIONS.entries()) {
      Object.defineProperty(this.prototype, name, {
        get(this: ExchangeModule) {
          return this.offer(operation);
        },
      });
    }
  }

  private offer(operation: Operation): Algorithms<Run> {
    return {
      algorithms: { exchange: (...args) => this.run(operation, args) },
      choose: () => 'exchange',
      check: (_, call) => this.refusal(operation, call),
      shortcut: this.exchange,
    };
  }

  private refusal(operation: Operation, { bytes, op }: Call): Decline | undefined {
    const { comm, params } = this.context;
    if (bytes > params.max_size) return decline('the call is too large');
    if (op === undefined || op.isBuiltIn) return undefined;
    const isFew = operation === Operation.Allreduce && bytes * comm.size <= params.max_fold;
    return isFew ? undefined : decline("it runs a program's operator only in a small allreduce");
  }

  private run(operation: Operation, values: unknown[]): Pending | undefined {
    const names = PARAMETERS[OPERATIONS[operation % Operation.NonBlocking] as BlockingName];
    const args: Record<string, unknown> = {};
    for (let index = 0; index < names.length; index++) args[names[index]] = values[index];
    const { buffer, send = buffer, recv = buffer, op, root = 0 } = args as Arguments;
    if (op !== undefined && !(op.isBuiltIn && KERNEL_TYPES.includes(typeNameOf(send)!))) {
      return this.runWithoutKernel(operation, values);
    }
    const { sendBlocks, recvBlocks } = args;
    const pending = this.exchange.start(
      this.context.comm,
      operation,
      Infinity,
      send,
      recv,
      op,
      root,
      sendBlocks,
      recvBlocks,
      Flag.IsChecked,
    );
    if (pending === undefined) {
      const problem = `the arrays of this ${OPERATIONS[operation]} do not fit each other`;
      throw new MpiError('ERR_BUFFER', { problem });
    }
    if (operation >= Operation.NonBlocking) return pending;
    return void this.context.comm.complete(pending);
  }

  /** For a program's own operator, and for `Float16Array`. */
  private runWithoutKernel(operation: Operation, values: unknown[]): Pending | undefined {
    const { comm, params, beneath } = this.context;
    const [send, recv, op] = values as [TypedArray, TypedArray, Reduction];
    const bytes = byteLengthOf(
      operation % Operation.NonBlocking === Operation.ReduceScatter ? recv : send,
    );
    if (operation !== Operation.Allreduce || bytes * comm.size > params.max_fold) {
      const lower = beneath(OPERATIONS[operation]).select(bytes, op, elementBytesOf(send));
      return (lower as Run)(...values);
    }
    const all = comm.scratch.like(send, comm.size * lengthOf(send));
    this.run(Operation.Allgather, [send, all]);
    for (let rank = 1; rank < comm.size; rank++) {
      op.combineRange(send, rank === 1 ? all : recv, 0, all, rank * bytes, recv, 0, bytes);
    }
    return undefined;
  }
}

/** One for each rank. */
const exchanges = new WeakMap<Progress, Exchange>();

/** Every collective, blocking or not, under the algorithm name `exchange`. It needs two ranks or more, on one node. */
export function exchangeCollectives(context: Context): CollModule | Decline {
  const { memory, progress, params } = context;
  if (memory.obstacleToExports !== undefined) return decline(memory.obstacleToExports);
  if (!exchanges.has(progress)) {
    const node = new Node(context.comm.services);
    exchanges.set(progress, new Exchange(node, params.max_size, params.max_fold));
  }
  return new ExchangeModule(context, exchanges.get(progress)!) as CollModule;
}
