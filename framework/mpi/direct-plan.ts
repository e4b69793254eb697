import { PROC_NULL } from '../base/constants.js';
import { MpiError } from '../base/errors.js';
import type { Reduction } from '../coll/collectives.js';
import type { DirectCall, Edge } from '../coll/wrapper.js';
import { shareBytes } from '../memory/overlap.js';
import { bytesOf, copyOf, type Elements } from '../memory/strided.js';
import { Footprint } from './footprint.js';
import type { Staging } from './staging.js';

/** A block that a rank has for itself. */
interface OwnBlock {
  readonly source: Elements;
  readonly target: Elements;
  /** Whether another such block, or this one, is written where it lies. */
  readonly isOverwritten: boolean;
}

/** One rank's part of a direct call, checked. Any number of calls may follow one plan. */
export class DirectPlan implements DirectCall {
  readonly sends: Edge[] = [];
  readonly receives: Edge[] = [];
  readonly own: OwnBlock[] = [];
  readonly filled: Elements[] = [];
  op: Reduction | undefined = undefined;
  root: number | undefined = undefined;
  staging: Staging | undefined = undefined;
  /** Runs once all has arrived, and is given the messages of any size. It must not communicate. */
  conclude: ((messages: Uint8Array[]) => void) | undefined = undefined;
  /** By send, as far as it has been asked. */
  private readonly areOverwritten: (boolean | undefined)[] = [];

  /** The k-th send to a rank meets that rank's k-th receive from this one. */
  constructor(
    readonly name: string,
    readonly isBlocking: boolean,
    rank: number,
    sends: readonly Edge[],
    receives: readonly Edge[],
  ) {
    const sources: Elements[] = [];
    const targets: Elements[] = [];
    for (const edge of sends) {
      if (edge.peer === rank) sources.push(edge.data!);
      else if (edge.peer !== PROC_NULL) this.sends.push(edge);
    }
    for (const edge of receives) {
      if (edge.peer === rank) targets.push(edge.data!);
      else if (edge.peer !== PROC_NULL) this.receives.push(edge);
    }
    for (let at = 0; at < sources.length; at++) {
      const [source, target] = [sources[at], targets[at]];
      if (bytesOf(source) !== bytesOf(target)) throw ownBlockDiffers(source, target);
      this.filled.push(target);
      this.own.push({
        source,
        target,
        isOverwritten: targets.some((to) => shareBytes(source, to)),
      });
    }
  }

  get bytes(): number {
    return this.sends.reduce((sum, { data }) => sum + bytesOf(data!), 0);
  }

  /** What to send that does not go at once: a copy, if a receive would change it meanwhile. */
  lasting(send: number): Elements {
    const data = this.sends[send].data!;
    this.areOverwritten[send] ??=
      this.receives.some((edge) => edge.data !== undefined && shareBytes(data, edge.data)) ||
      this.own.some(({ target }) => shareBytes(data, target));
    return this.areOverwritten[send] ? copyOf(data) : data;
  }

  footprint(): Footprint {
    return new Footprint([
      ...(this.staging?.originals ?? []),
      ...[...this.sends, ...this.receives].map(({ data }) => data),
      ...this.own.flatMap(({ source, target }) => [source, target]),
    ]);
  }
}

function ownBlockDiffers(source: Elements, target: Elements): MpiError {
  return new MpiError('ERR_COUNT', {
    problem: `this rank sends itself ${bytesOf(source)} bytes, but expects ${bytesOf(target)}`,
  });
}
