import type { Counter } from '../base/counters.js';
import { MpiError } from '../base/errors.js';
import type { OperationName } from '../base/operations.js';
import { Decline, decline } from '../mca/component.js';
import type { Rule } from '../mca/rules.js';
import type { Reduction } from './collectives.js';
import type { Algorithms, Call } from './contract.js';
import { isMeeting } from './meetings.js';
import { outOfStep } from './out-of-step.js';
import type { KnownShortcut } from './shortcuts.js';
import type { Choice } from './wrapper.js';

/** One component's answer for one operation on one communicator. */
export interface Offer<Run> {
  readonly component: string;
  readonly priority: number;
  readonly calls: Counter;
  algorithms(): Algorithms<Run> | Decline;
}

/** What there is to choose from, for one operation on one communicator. */
export interface Options<Run> {
  /** The allowed components, best first. */
  readonly components: readonly string[];
  offerAt(index: number): Offer<Run>;
  readonly rules: readonly Rule[];
  /** Puts the wrappers around the chosen algorithm, if there are any. */
  wrap?(run: Run, choice: Choice): Run;
  /** `isFirstChoice` says that no other component was asked. */
  onShortcut(found: KnownShortcut, isFirstChoice: boolean): void;
  /** What to tell the user if every offer declines. */
  remedy(): string;
}

/** Which component and algorithm would run a collective, and why. */
export interface Explanation {
  readonly component: string;
  readonly algorithm: string;
  readonly reason: string;
}

interface Decision<Run> extends Call {
  readonly offer: Offer<Run>;
  readonly algorithm: string;
  readonly rule: Rule | undefined;
  /** Whether no component turned this call down that might take another. */
  readonly isUncontested: boolean;
  readonly isFirstChoice: boolean;
  /** 1 for a meeting, and otherwise 0. */
  readonly meetings: number;
  run: Run;
}

const enum Cache {
  Entries = 8,
}

/** Chooses who runs each call of one operation: the first matching rule, else the best offer. */
export class Dispatch<Run> {
  private readonly recent: Decision<Run>[] = [];
  private evictNext = 0;
  private readonly offers: (Offer<Run> | undefined)[] = [];
  private breakdown: { cause: unknown } | undefined = undefined;
  private options: Options<Run> | undefined = undefined;

  constructor(
    private readonly operation: OperationName,
    private readonly findOptions: () => Options<Run>,
    private readonly meetings: { entered: number },
  ) {}

  /** Returns the function to run, and counts the call. */
  select(bytes: number, op?: Reduction, elementBytes: number = 1): Run {
    const { recent } = this;
    for (let index = 0; index < recent.length; index++) {
      const known = recent[index];
      if (known.bytes === bytes && known.op === op && known.elementBytes === elementBytes) {
        known.offer.calls.add(1);
        this.meetings.entered += known.meetings;
        return known.run;
      }
    }
    return this.selectAnew({ bytes, op, elementBytes });
  }

  /** Makes the choice ahead of the first call. */
  prepare(call: Call): void {
    this.remember(call);
  }

  explain(call: Call): Explanation {
    const refusals: string[] = [];
    const { offer, algorithm, rule } = this.decide(call, refusals);
    const ground = rule
      ? `the first matching rule (${rule.origin})`
      : `the highest priority (${offer.priority}) among those that take the call`;
    return { component: offer.component, algorithm, reason: [ground, ...refusals].join('; ') };
  }

  /** Refuses every later call. With the cache empty, the quick path needs no test for that. */
  refuse(cause: unknown): void {
    this.breakdown ??= { cause };
    this.recent.length = 0;
  }

  private selectAnew(call: Call): Run {
    const { offer, meetings, run } = this.remember(call);
    offer.calls.add(1);
    this.meetings.entered += meetings;
    return run;
  }

  private remember(call: Call): Decision<Run> {
    if (this.breakdown !== undefined) throw outOfStep(this.breakdown.cause);
    const decision = this.decide(call, undefined);
    const { offer, algorithm, run } = decision;
    const { operation } = this;
    const options = this.options!;
    if (options.wrap === undefined) this.findShortcut(decision);
    else {
      const choice = { ...call, operation, component: offer.component, algorithm };
      decision.run = options.wrap(run, choice);
    }
    this.recent[this.evictNext] = decision;
    this.evictNext = (this.evictNext + 1) % Cache.Entries;
    return decision;
  }

  /** Up to the first size at which a rule begins or ends, every call is decided as this one was. */
  private findShortcut({ offer, rule, bytes, isUncontested, isFirstChoice }: Decision<Run>): void {
    const way = (offer.algorithms() as Algorithms<Run>).shortcut;
    if (way === undefined || !isUncontested) return;
    const options = this.options!;
    let { limit } = way;
    for (const earlier of options.rules) {
      limit = Math.min(limit, earlier.minBytes > 0 ? earlier.minBytes - 1 : earlier.maxBytes);
      if (earlier === rule) break;
    }
    const meetings = Number(isMeeting(this.operation, 1));
    if (bytes <= limit)
      options.onShortcut({ way, limit, calls: offer.calls, meetings }, isFirstChoice);
  }

  /** Notes in `refusals` why it passed over each that it did. */
  private decide(call: Call, refusals: string[] | undefined): Decision<Run> {
    const options = (this.options ??= this.findOptions());
    const { rules, components } = options;
    const { bytes, op, elementBytes } = call;
    let isUncontested = true;
    let isFirstChoice = true;
    for (let turn = 0; turn < rules.length + components.length; turn++) {
      const rule = turn < rules.length ? rules[turn] : undefined;
      if (rule !== undefined && (bytes < rule.minBytes || bytes > rule.maxBytes)) continue;
      const index = rule === undefined ? turn - rules.length : components.indexOf(rule.use);
      if (index < 0) {
        refusals?.push(`${rule!.use}, which a rule names, is not allowed`);
        continue;
      }
      const offer = (this.offers[index] ??= options.offerAt(index));
      const offered = offer.algorithms();
      const algorithm = algorithmFor(offered, call, rule?.algorithm);
      if (typeof algorithm === 'string') {
        const run = (offered as Algorithms<Run>).algorithms[algorithm];
        const meetings = Number(isMeeting(this.operation, bytes));
        return {
          bytes,
          op,
          elementBytes,
          offer,
          algorithm,
          rule,
          isUncontested,
          isFirstChoice,
          meetings,
          run,
        };
      }
      refusals?.push(`${offer.component} declined: ${algorithm.reason}`);
      isFirstChoice = false;
      isUncontested &&= algorithm === offered;
    }
    if (refusals === undefined) return this.decide(call, []);
    throw new MpiError('ERR_CONFIG', {
      problem: [`no coll component takes this ${this.operation}`, ...refusals].join('; '),
      remedy: options.remedy(),
    });
  }
}

function algorithmFor<Run>(
  offered: Algorithms<Run> | Decline,
  call: Call,
  wanted: string | undefined,
): string | Decline {
  if (offered instanceof Decline) return offered;
  const name = wanted ?? offered.choose(call);
  if (name instanceof Decline) return name;
  if (!Object.hasOwn(offered.algorithms, name)) return decline(`it has no algorithm ${name} here`);
  return offered.check?.(name, call) ?? name;
}
