import { show } from '../base/errors.js';
import { type OperationName, OPERATIONS } from '../base/operations.js';
import type { Candidate } from '../mca/candidate.js';
import { isBuiltIn, labelOf, prefixOf } from '../mca/catalog.js';
import { Decline, decline } from '../mca/component.js';
import type { Configuration } from '../mca/configuration.js';
import type { Collectives } from './collectives.js';
import type { Algorithms, CollContext, CollModule, Operations, Subgroup } from './contract.js';
import { Dispatch, type Offer, type Options } from './dispatch.js';
import { Meetings } from './meetings.js';
import { OnFirstUse } from './on-first-use.js';
import { leavesOutOfStep } from './out-of-step.js';
import { type CollWrapperModule, intercept, type Interceptors } from './wrapper.js';

export type CollCandidate = Candidate<CollContext, CollModule>;
export type Dispatches = { readonly [Name in OperationName]: Dispatch<Operations[Name]> };
/** The dispatch of a collective in either form: `Result` is what its algorithms return. */
export type DispatchOf<Name extends keyof Collectives, Result> = Dispatch<
  (...args: Parameters<Collectives[Name]>) => Result
>;

/** A built-in component declares all that it offers, so it need not be loaded to be passed over. */
function surelyLacks({ entry }: CollCandidate, operation: OperationName): boolean {
  return isBuiltIn(entry) && !(operation in entry.algorithms);
}

function algorithmsOf<Name extends OperationName>(
  candidate: CollCandidate,
  module: CollModule | Decline,
  operation: Name,
): Algorithms<Operations[Name]> | Decline {
  if (module instanceof Decline) return module;
  const offered = module[operation];
  if (offered === undefined) return decline(`it has no ${operation}`);
  if (typeof offered !== 'function') {
    const several = offered as Algorithms<Operations[Name]> | null;
    if (several?.algorithms && typeof several.choose === 'function') return several;
    const problem = `${labelOf(candidate.entry)} offers ${show(offered)} as its ${operation}`;
    throw candidate.broken(problem, 'It must be a function, or { algorithms, choose }.');
  }
  const name = candidate.entry.algorithms[operation]?.[0] ?? 'default';
  const run = offered.bind(module) as Operations[Name];
  return { algorithms: { [name]: run }, choose: () => name };
}

/** What the table gives each component besides `beneath`, `subgroup` and `onFirstUse`. */
export type TableContext = Omit<CollContext, 'beneath' | 'subgroup' | 'onFirstUse'>;

/** One communicator's collectives. A component is opened when a choice first comes to it. */
export class CollTable {
  readonly dispatches: Dispatches;
  readonly meetings: Meetings;
  private readonly modules: (CollModule | Decline | undefined)[] = [];
  private readonly subtables: CollTable[] = [];
  private readonly deferred: OnFirstUse<unknown>[] = [];
  /** Outermost first. */
  private readonly interceptors: readonly Interceptors[];

  constructor(
    private readonly candidates: readonly CollCandidate[],
    private readonly context: TableContext,
    private readonly configuration: Configuration,
    wrappers: readonly CollWrapperModule[] = [],
  ) {
    const beneath = this.selectionFrom(0);
    this.interceptors = wrappers.map((wrapper) => wrapper.wrap({ comm: context.comm, beneath }));
    this.meetings = new Meetings(context.comm);
    this.dispatches = this.dispatchesFrom(0, this.interceptors, this.meetings);
  }

  /** Takes note of what a blocking collective threw, and returns it. */
  failed(error: unknown): unknown {
    this.meetings.isReliable = false;
    if (!leavesOutOfStep(error)) return error;
    for (const name of OPERATIONS) this.dispatches[name].refuse(error);
    return error;
  }

  free(): void {
    for (const interceptors of this.interceptors) interceptors.free?.();
    for (const module of this.modules) if (!(module instanceof Decline)) module?.free?.();
    for (const held of this.deferred) held.drop();
    for (const table of this.subtables) table.free();
  }

  /** What a component offers on this communicator. */
  operationsOf(candidate: CollCandidate): OperationName[] {
    const module = this.moduleAt(this.candidates.indexOf(candidate));
    return OPERATIONS.filter(
      (operation) => !(algorithmsOf(candidate, module, operation) instanceof Decline),
    );
  }

  /** Chooses among the candidates from `first` on. */
  private dispatchesFrom(
    first: number,
    interceptors: readonly Interceptors[],
    meetings: Meetings,
  ): Dispatches {
    const dispatches: Record<string, unknown> = {};
    for (const name of OPERATIONS) {
      dispatches[name] = new Dispatch(
        name,
        () => this.optionsFor(name, first, interceptors),
        meetings,
      );
    }
    // The copy has the fast layout, which an object that is filled key by key loses.
    return { ...dispatches } as Dispatches;
  }

  /** The same for calls that components make, which are neither wrapped nor counted as meetings. */
  private selectionFrom(first: number): CollContext['beneath'] {
    let lower: Dispatches | undefined;
    return (operation) =>
      (lower ??= this.dispatchesFrom(first, [], new Meetings(this.context.comm)))[operation];
  }

  private moduleAt(index: number): CollModule | Decline {
    const beneath = this.selectionFrom(index + 1);
    const subgroup = (ranks: readonly number[]): Subgroup => this.subgroup(ranks);
    return (this.modules[index] ??= this.candidates[index].open({
      ...this.context,
      beneath,
      subgroup,
      onFirstUse: (make) => this.onFirstUse(make),
    }));
  }

  private onFirstUse<T>(make: () => T): OnFirstUse<T> {
    const held = new OnFirstUse(make);
    this.deferred.push(held);
    return held;
  }

  private subgroup(ranks: readonly number[]): Subgroup {
    const comm = this.context.comm.among(ranks);
    const table = new CollTable(this.candidates, { ...this.context, comm }, this.configuration);
    this.subtables.push(table);
    return { comm, select: (operation) => table.dispatches[operation] };
  }

  private optionsFor<Name extends OperationName>(
    operation: Name,
    first: number,
    interceptors: readonly Interceptors[],
  ): Options<Operations[Name]> {
    const { counters, comm } = this.context;
    const offers = this.candidates.slice(first).map((candidate, index): Offer<Operations[Name]> => {
      let algorithms: Algorithms<Operations[Name]> | Decline | undefined;
      return {
        component: candidate.name,
        priority: candidate.priority,
        calls: counters.counter(`${prefixOf(candidate.entry)}_calls`),
        algorithms: () =>
          (algorithms ??= surelyLacks(candidate, operation)
            ? decline(`it has no ${operation}`)
            : algorithmsOf(candidate, this.moduleAt(first + index), operation)),
      };
    });
    const rules = this.configuration.rules.filter(
      ({ op, minRanks, maxRanks }) =>
        op === operation && comm.size >= minRanks && comm.size <= maxRanks,
    );
    return {
      offers,
      rules,
      wrap: (run, choice) => intercept(interceptors, run, choice),
      remedy: () => this.remedy(operation),
    };
  }

  private remedy(operation: OperationName): string {
    const { configuration } = this;
    const able = configuration
      .componentsOf('coll')
      .filter((entry) => operation in entry.algorithms && configuration.exclusionOf(entry))
      .map(({ name }) => name);
    const fix = able.length > 0 ? ` Allow ${able.join(' or ')} too.` : '';
    return `The list ${configuration.describe('coll')}.${fix}`;
  }
}
