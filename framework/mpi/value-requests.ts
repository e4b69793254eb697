import { MpiError, show } from '../base/errors.js';
import type { Edge } from '../coll/wrapper.js';
import { decode, encode } from '../values/encoded.js';
import { checkRoot } from './checks.js';
import type { DataMovement } from './data-movement.js';
import { DirectPlan } from './direct-plan.js';
import { SUM } from './operators.js';
import type { Request } from './request.js';
import { type Combine, folderFor } from './value-operators.js';

export function encodeEach(values: unknown, size: number): Uint8Array[] {
  if (Array.isArray(values) && values.length === size) return Array.from(values, encode);
  const problem = `${show(values)} is not an array of ${size} values, one for each rank`;
  throw new MpiError('ERR_COUNT', { problem });
}

/** Who sends to whom. */
type Flow = (from: number, to: number) => boolean;

const ALL_TO_ALL: Flow = () => true;

/**
 * The non-blocking collectives on values. Only a message tells a value's size, so each goes straight
 * to the ranks that need it. It is copied at once, and may be changed as soon as the call returns.
 */
export abstract class ValueRequests {
  /** @internal */
  constructor(/** @internal */ protected readonly comm: DataMovement) {}

  ibcast<Value>(value: Value | undefined, root: number = 0): Request<Value> {
    const mine = this.isRoot(root) ? encode(value) : undefined;
    return this.spread(
      'ibcast',
      mine,
      (from) => from === root,
      ([only]: Value[]) => only,
      root,
    );
  }

  igather<Value>(value: Value, root: number = 0): Request<Value[] | undefined> {
    const isRoot = this.isRoot(root);
    const finish = (all: Value[]): Value[] | undefined => (isRoot ? all : undefined);
    return this.spread('igather', encode(value), (_, to) => to === root, finish, root);
  }

  iscatter<Value>(values: readonly Value[] | undefined, root: number = 0): Request<Value> {
    const each = this.isRoot(root) ? encodeEach(values, this.comm.size) : undefined;
    return this.spread(
      'iscatter',
      each,
      (from) => from === root,
      ([only]: Value[]) => only,
      root,
    );
  }

  iallgather<Value>(value: Value): Request<Value[]> {
    return this.spread('iallgather', encode(value), ALL_TO_ALL, (all: Value[]) => all);
  }

  ialltoall<Value>(values: readonly Value[]): Request<Value[]> {
    const each = encodeEach(values, this.comm.size);
    return this.spread('ialltoall', each, ALL_TO_ALL, (all: Value[]) => all);
  }

  ireduce<Value>(
    value: Value,
    combine: Combine<Value> = SUM,
    root: number = 0,
  ): Request<Value | undefined> {
    const fold = folderFor(combine);
    const finish = this.isRoot(root) ? fold : (): undefined => undefined;
    return this.spread<Value, Value | undefined>(
      'ireduce',
      encode(value),
      (_, to) => to === root,
      finish,
      root,
    );
  }

  iallreduce<Value>(value: Value, combine: Combine<Value> = SUM): Request<Value> {
    return this.spread('iallreduce', encode(value), ALL_TO_ALL, folderFor(combine));
  }

  iscan<Value>(value: Value, combine: Combine<Value> = SUM): Request<Value> {
    return this.spread('iscan', encode(value), (from, to) => from <= to, folderFor(combine));
  }

  iexscan<Value>(value: Value, combine: Combine<Value> = SUM): Request<Value | undefined> {
    const fold = folderFor(combine);
    const finish = (all: Value[]): Value | undefined => (all.length > 0 ? fold(all) : undefined);
    return this.spread('iexscan', encode(value), (from, to) => from < to, finish);
  }

  private isRoot(root: number): boolean {
    checkRoot(root, this.comm.size);
    return this.comm.rank === root;
  }

  /** Sends one value, or one for each rank. `finish` gets those that came, by rank, in the program's own call. */
  private spread<Value, Result>(
    name: string,
    outgoing: Uint8Array | Uint8Array[] | undefined,
    flows: Flow,
    finish: (values: Value[]) => Result,
    root?: number,
  ): Request<Result> {
    const { rank, size } = this.comm;
    const calls = this.comm.direct();
    const valueFor = (peer: number): Uint8Array =>
      Array.isArray(outgoing) ? outgoing[peer] : outgoing!;
    const ranks = [...Array(size).keys()];
    const sources = ranks.filter((peer) => flows(peer, rank));
    const sends = ranks
      .filter((peer) => peer !== rank && flows(rank, peer))
      .map((peer): Edge => ({ peer, data: valueFor(peer) }));
    const receives = sources
      .filter((peer) => peer !== rank)
      .map((peer): Edge => ({ peer, data: undefined }));
    const plan = new DirectPlan(`values.${name}`, false, rank, sends, receives);
    let arrived: Uint8Array[] = [];
    plan.root = root;
    plan.conclude = (messages) => (arrived = messages);
    const request = calls.start(plan) as unknown as Request<Result>;
    let decoded: Value[] | undefined;
    request.makeResult = () => {
      decoded ??= sources.map((peer) =>
        decode(peer === rank ? valueFor(peer) : arrived.shift()!, peer),
      );
      return finish(decoded);
    };
    return request;
  }
}
