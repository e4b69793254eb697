import type { Counter } from '../base/counters.js';
import { MpiError } from '../base/errors.js';
import type { OperationName } from '../base/operations.js';
import { Decline, decline } from '../mca/component.js';
import type { Rule } from '../mca/rules.js';
import type { Reduction } from './collectives.js';
import type { Algorithms, Call } from './contract.js';
import { isMeeting } from './meetings.js';
import { outOfStep } from './out-of-step.js';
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
  /** Best first. */
  readonly offers: readonly Offer<Run>[];
  readonly rules: readonly Rule[];
  /** Puts the wrappers around the chosen algorithm. Without any, it returns `run` itself. */
  wrap(run: Run, choice: Choice): Run;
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
    if (this.breakdown !== undefined) throw outOfStep(this.breakdown.cause);
    const decision = this.decide(call, []);
    const { offer, algorithm, run } = decision;
    const choice = { ...call, operation: this.operation, component: offer.component, algorithm };
    decision.run = this.options!.wrap(run, choice);
    this.recent[this.evictNext] = decision;
    this.evictNext = (this.evictNext + 1) % Cache.Entries;
    offer.calls.add(1);
    this.meetings.entered += decision.meetings;
    return decision.run;
  }

  private decide(call: Call, refusals: string[]): Decision<Run> {
    const options = (this.options ??= this.findOptions());
    for (const rule of options.rules) {
      if (call.bytes < rule.minBytes || call.bytes > rule.maxBytes) continue;
      const offer = options.offers.find(({ component }) => component === rule.use);
      if (offer === undefined) refusals.push(`${rule.use}, which a rule names, is not allowed`);
      const decision = offer && this.ask(offer, call, rule, refusals);
      if (decision !== undefined) return decision;
    }
    for (const offer of options.offers) {
      const decision = this.ask(offer, call, undefined, refusals);
      if (decision !== undefined) return decision;
    }
    throw new MpiError('ERR_CONFIG', {
      problem: [`no coll component takes this ${this.operation}`, ...refusals].join('; '),
      remedy: options.remedy(),
    });
  }

  private ask(
    offer: Offer<Run>,
    call: Call,
    rule: Rule | undefined,
    refusals: string[],
  ): Decision<Run> | undefined {
    const answer = algorithmFor(offer.algorithms(), call, rule?.algorithm);
    if (answer instanceof Decline) {
      refusals.push(`${offer.component} declined: ${answer.reason}`);
      return undefined;
    }
    const run = (offer.algorithms() as Algorithms<Run>).algorithms[answer];
    const { bytes, op, elementBytes } = call;
    const meetings = Number(isMeeting(this.operation, bytes));
    return { bytes, op, elementBytes, offer, algorithm: answer, rule, meetings, run };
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
