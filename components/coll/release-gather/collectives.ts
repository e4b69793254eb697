import { operandBytes, wholeOperands } from 'tsmpi/plugin/algorithms';
import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { type Areas, Layout, SharedSegment, Traffic } from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES, roundUp } from 'tsmpi/plugin/shared-memory';
import { REDUCE_TREES, type ReleaseGatherParams, specOf, type TreeName } from './params.js';
import { type StepFlags, Steps } from './steps.js';
import { treeFor } from './trees.js';

/** The collectives, each made of releases and gathers. Every tree is rooted at rank 0. */
export class ReleaseGather {
  private readonly comm: CollComm;
  private readonly memory: SharedSegment;
  private readonly traffic: Traffic;
  private readonly cells: number;
  private readonly cellBytes: number;
  private readonly avoidsRootCopy: boolean;
  private readonly barrierSteps: Steps;
  private readonly bcastSteps: Steps;
  private readonly bcastBuffer: number;
  /** These two are in the order of `REDUCE_TREES`. */
  private readonly reduceSteps: readonly Steps[];
  private readonly reduceBuffers: readonly Areas[];

  constructor(context: CollContext, params: ReleaseGatherParams) {
    const { comm, counters } = context;
    this.comm = comm;
    this.cells = params.cells;
    this.cellBytes = roundUp(params.cell_size, CACHE_LINE_BYTES);
    this.avoidsRootCopy = params.root_copy_avoidance;

    const layout = new Layout(comm.size);
    const trees: TreeName[] = ['bcast', 'bcast', ...REDUCE_TREES];
    const lines = trees.map((): StepFlags => ({ release: layout.flags(), gather: layout.flags() }));
    const bufferBytes = this.cells * this.cellBytes;
    this.bcastBuffer = layout.area(bufferBytes, 'page');
    this.reduceBuffers = REDUCE_TREES.map(() => layout.perRank(bufferBytes, { align: 'page' }));
    this.memory = SharedSegment.create(comm, layout);
    this.traffic = new Traffic(this.memory, counters, counters.prefix);

    const [barrier, bcast, ...reduce] = trees.map((name, index) => {
      const tree = treeFor(context, specOf(params, name), comm.rank);
      return new Steps(context, params, this.memory.flags, lines[index], tree);
    });
    this.barrierSteps = barrier;
    this.bcastSteps = bcast;
    this.reduceSteps = reduce;
  }

  barrier(): void {
    const steps = this.barrierSteps;
    steps.next();
    steps.gather();
    steps.release(0);
  }

  /** Release says that a cell is full, and gather that it is free. The tree carries only flags. */
  bcast(buffer: TypedArray, root: number): void {
    const { comm, traffic, cellBytes, bcastSteps: steps } = this;
    const { flags } = this.memory;
    if (root !== 0 && comm.rank === root) comm.send(buffer, 0);
    if (root !== 0 && comm.rank === 0) comm.recv(buffer, root);

    const bytes = byteLengthOf(buffer);
    for (let offset = 0; offset === 0 || offset < bytes; offset += cellBytes) {
      const length = Math.min(cellBytes, bytes - offset);
      steps.next();
      const cell = this.bcastBuffer + steps.cell * cellBytes;
      if (comm.rank === 0) {
        steps.gatherCell();
        traffic.copyIn(cell, buffer, offset, length);
        flags.storeSize(steps.sizeWordOf(0), bytes);
        steps.release(0);
      } else {
        steps.release(0);
        flags.checkSize(steps.sizeWordOf(0), bytes, 0);
        if (comm.rank !== root) traffic.copyOut(cell, buffer, offset, length);
        steps.gather();
      }
    }
  }

  reduce(
    tree: number,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
    root: number,
  ): void {
    const { comm } = this;
    if (root === 0) return this.reduceToFirst(tree, send, recv, op);
    const result = comm.rank === 0 ? comm.scratch.like(send) : undefined;
    this.reduceToFirst(tree, send, result, op);
    if (result !== undefined) comm.send(result, root);
    if (comm.rank === root) comm.recv(recv!, 0);
  }

  allreduce(tree: number, send: TypedArray, recv: TypedArray, op: Reduction): void {
    this.reduceToFirst(tree, send, recv, op);
    this.bcast(recv, 0);
  }

  /** Release says that the cells are free, and gather that a subtree's result is in its cell. */
  private reduceToFirst(
    tree: number,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
  ): void {
    const { comm, traffic, cellBytes } = this;
    const { flags } = this.memory;
    const steps = this.reduceSteps[tree];
    const buffers = this.reduceBuffers[tree];
    const { children } = steps;
    const shared = this.memory.operandFor(send);
    const isDirect = comm.rank === 0 && this.avoidsRootCopy && children.length > 0;
    const total = isDirect ? recv! : shared;
    const bytes = byteLengthOf(send);
    const fragment = wholeOperands(cellBytes, operandBytes(op, send));

    for (let offset = 0; offset === 0 || offset < bytes; offset += fragment) {
      const length = Math.min(fragment, bytes - offset);
      steps.next();
      // Rank 0 releases a step only when it has finished the one before.
      steps.release(this.cells - 1);
      const cell = steps.cell * cellBytes;
      const totalAt = isDirect ? offset : buffers.at(comm.rank) + cell;
      if (!isDirect) traffic.copyIn(totalAt, send, offset, length);
      for (let i = 0; i < children.length; i++) {
        const child = children[i];
        steps.gatherFrom(child);
        flags.checkSize(steps.sizeWordOf(child), bytes, child);
        const left = isDirect && i === 0 ? send : total;
        const theirs = buffers.at(child) + cell;
        traffic.fold(op, send, left, totalAt, shared, theirs, total, totalAt, length);
      }
      if (comm.rank !== 0) flags.storeSize(steps.sizeWordOf(comm.rank), bytes);
      else if (!isDirect) traffic.copyOut(totalAt, recv!, offset, length);
      steps.reportGathered();
    }
  }
}
