import { operandBytes, wholeOperands } from 'tsmpi/plugin/algorithms';
import { byteLengthOf, type Reduction, type TypedArray } from 'tsmpi/plugin/contract';
import type { ReductionName } from './params.js';
import type { Rounds } from './rounds.js';
import { Slices } from './slices.js';
import { Teams } from './teams.js';

/** In DPML one slice's worth of memory holds a rank's slices for all ranks. */
export function largestSlice(algorithm: string, sliceBytes: number, ranks: number): number {
  return algorithm === 'dpml' ? Math.floor(sliceBytes / ranks) : sliceBytes;
}

/**
 * The reductions. A round has two levels: each team of ranks reduces its members' inputs, and then
 * rank i combines slice i of all teams. The teams are the sockets, or in plain MA all ranks as one.
 * The result is left at the start of the buffer, or in a reduce-scatter goes straight to `recv`.
 */
export class Reducer {
  private readonly node: Teams;
  private readonly sockets: Teams;
  private readonly slices: Slices;

  constructor(
    private readonly rounds: Rounds,
    sockets: readonly (readonly number[])[],
    private readonly blockBytes: number,
  ) {
    const { rank, size } = rounds.comm;
    this.node = new Teams([[...Array(size).keys()]], rank);
    this.sockets = new Teams(sockets, rank);
    this.slices = new Slices(size);
  }

  reduceScatter(algorithm: ReductionName, send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { comm } = this.rounds;
    if (comm.size === 1) return comm.copy(recv, send);
    this.cut(algorithm, send, op, true);
    do this.reduceRound(algorithm, send, recv, op);
    while (this.slices.advance());
  }

  /** Each rank that has a `recv` copies the result out. There are `receivers` of them. */
  reduce(
    algorithm: ReductionName,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
    receivers: number,
  ): void {
    const { rounds, slices } = this;
    const { size } = rounds.comm;
    const sharedBytes =
      (algorithm === 'socket_ma' ? this.sockets.count : 1) * size * rounds.sliceBytes;
    const workingSet = byteLengthOf(send) * (size + receivers) + sharedBytes;
    this.cut(algorithm, send, op, false);
    do {
      this.reduceRound(algorithm, send, undefined, op);
      rounds.barrier();
      if (recv !== undefined)
        rounds.copyOut(rounds.buffer, recv, slices.start, slices.roundLength, workingSet);
    } while (slices.advance());
  }

  private cut(
    algorithm: ReductionName,
    send: TypedArray,
    op: Reduction,
    isScattered: boolean,
  ): void {
    const largest = largestSlice(algorithm, this.rounds.sliceBytes, this.rounds.comm.size);
    this.slices.reset(byteLengthOf(send), operandBytes(op, send), largest, isScattered);
  }

  private reduceRound(
    algorithm: ReductionName,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
  ): void {
    const { rounds } = this;
    const { rank, size } = rounds.comm;
    const teams = algorithm === 'ma' ? this.node : this.sockets;
    const finalRecv = teams.count === 1 ? recv : undefined;
    rounds.begin(byteLengthOf(send));
    if (algorithm === 'dpml') this.copyAllThenReduce(teams, send, finalRecv, op);
    else this.avoidMovement(teams, send, finalRecv, op);
    if (teams.count === 1) return;

    rounds.barrier();
    if (algorithm === 'dpml')
      this.foldAreas(teams.leaders, rounds.sliceBytes, rank, send, recv, op);
    else this.foldAreas(teams.indexes, size * rounds.sliceBytes, rank, send, recv, op);
  }

  /**
   * MA: each share of the slices is copied in by one member, and every other member in turn folds
   * its own input into it. All work at once, each a step behind its neighbour on the same share.
   */
  private avoidMovement(
    teams: Teams,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
  ): void {
    const { rounds, slices } = this;
    const { traffic } = rounds;
    const { members, place } = teams;
    const shared = rounds.memory.operandFor(send);
    const area = rounds.buffer + teams.index * rounds.comm.size * rounds.sliceBytes;
    const neighbour = members[(place + 1) % members.length];
    const follower = members[(place + members.length - 1) % members.length];
    rounds.beginSteps();
    for (let step = 0; step < members.length; step++) {
      const share = (place + 1 + step) % members.length;
      const isFinal = recv !== undefined && share === place;
      if (step > 0) rounds.waitForStep(step - 1, neighbour);
      for (let slice = teams.firstSliceOf(share); slice < teams.firstSliceOf(share + 1); slice++) {
        const at = area + slice * slices.size;
        const offset = slices.offsetOf(slice);
        const length = slices.lengthOf(slice);
        if (length === 0) break;
        if (step === 0) traffic.copyIn(at, send, offset, length);
        else if (isFinal)
          traffic.fold(op, send, shared, at, send, offset, recv, slices.start, length);
        else traffic.fold(op, send, shared, at, send, offset, shared, at, length);
      }
      rounds.finishStep(step, follower);
    }
  }

  /** DPML: every rank copies all its slices in, and then reduces its share of its team's. */
  private copyAllThenReduce(
    teams: Teams,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
  ): void {
    const { rounds, slices } = this;
    const { comm, traffic } = rounds;
    const area = rounds.buffer + comm.rank * rounds.sliceBytes;
    if (!slices.isScattered) traffic.copyIn(area, send, slices.start, slices.roundLength);
    for (let slice = 0; slices.isScattered && slice < comm.size; slice++) {
      const at = area + slice * slices.size;
      traffic.copyIn(at, send, slices.offsetOf(slice), slices.lengthOf(slice));
    }
    rounds.barrier();
    const end = teams.firstSliceOf(teams.place + 1);
    for (let slice = teams.firstSliceOf(teams.place); slice < end; slice++) {
      this.foldAreas(teams.members, rounds.sliceBytes, slice, send, recv, op);
    }
  }

  /** Reduces one slice of some of the buffer's areas, in order, into the first or into `recv`. */
  private foldAreas(
    areas: readonly number[],
    areaBytes: number,
    slice: number,
    model: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
  ): void {
    const { rounds, slices } = this;
    const shared = rounds.memory.operandFor(model);
    const unit = operandBytes(op, model);
    const block = Math.max(unit, wholeOperands(this.blockBytes, unit));
    const length = slices.lengthOf(slice);
    for (let done = 0; done < length; done += block) {
      const bytes = Math.min(block, length - done);
      const at = rounds.buffer + slice * slices.size + done;
      const total = at + areas[0] * areaBytes;
      for (let i = 1; i < areas.length; i++) {
        const isFinal = recv !== undefined && i === areas.length - 1;
        const out = isFinal ? recv : shared;
        const outAt = isFinal ? slices.start + done : total;
        const next = at + areas[i] * areaBytes;
        rounds.traffic.fold(op, model, shared, total, shared, next, out, outAt, bytes);
      }
    }
  }
}
