import { show } from '../base/errors.js';
import { type OperationName, OPERATIONS } from '../base/operations.js';
import type { Services } from '../boot/services.js';
import type { Candidate } from '../mca/candidate.js';
import { isBuiltIn, labelOf, prefixOf } from '../mca/catalog.js';
import { Decline, decline } from '../mca/component.js';
import type { Configuration } from '../mca/configuration.js';
import type { Pending } from '../progress/pending.js';
import type { Collectives } from './collectives.js';
import type { CollComm } from './comm.js';
import type { Algorithms, CollContext, CollModule, Selection, Subgroup } from './contract.js';
import { Dispatch, type Offer, type Options } from './dispatch.js';
import { Meetings } from './meetings.js';
import { OnFirstUse } from './on-first-use.js';
import { leavesOutOfStep, outOfStep } from './out-of-step.js';
import { noShortcuts, type Shortcuts } from './shortcuts.js';
import {
  type CollWrapperModule,
  type DirectCall,
  intercept,
  type Interceptors,
} from './wrapper.js';

export type CollCandidate = Candidate<CollContext, CollModule>;
type AnyRun = (...args: unknown[]) => unknown;
type AnyDispatch = Dispatch<AnyRun>;
type AnyOptions = Options<AnyRun>;
/** The dispatch of a collective in either form: `Result` is what its algorithms return. */
export interface DispatchOf<Name extends keyof Collectives, Result> extends Selection<
  (...args: Parameters<Collectives[Name]>) => Result
> {
  /** It only notes the call, whose arrays must therefore stay as they are. */
  readonly isRehearsal?: boolean;
}

/** A built-in component declares all that it offers, so it need not be loaded to be passed over. */
function surelyLacks({ entry }: CollCandidate, operation: OperationName): boolean {
  return isBuiltIn(entry) && !(operation in entry.algorithms);
}

function algorithmsOf(
  candidate: CollCandidate,
  module: CollModule | Decline,
  operation: OperationName,
): Algorithms<AnyRun> | Decline {
  if (module instanceof Decline) return module;
  const offered = module[operation];
  if (offered === undefined) return decline(`it has no ${operation}`);
  if (typeof offered !== 'function') {
    const several = offered as unknown as Algorithms<AnyRun> | null;
    if (several?.algorithms && typeof several.choose === 'function') return several;
    const problem = `${labelOf(candidate.entry)} offers ${show(offered)} as its ${operation}`;
    throw candidate.broken(problem, 'It must be a function, or { algorithms, choose }.');
  }
  const name = candidate.entry.algorithms[operation]?.[0] ?? 'default';
  const run = offered.bind(module) as AnyRun;
  return { algorithms: { [name]: run }, choose: () => name };
}

/** What all tables of a rank choose from. */
export interface Catalogue {
  readonly candidates: readonly CollCandidate[];
  readonly services: Services;
  readonly configuration: Configuration;
}

/** One communicator's collectives. A component is opened when a choice first comes to it. */
export class CollTable {
  readonly meetings: Meetings;
  private readonly dispatches: Partial<Record<OperationName, AnyDispatch>> = {};
  private readonly modules: (CollModule | Decline | undefined)[] = [];
  private readonly subtables: CollTable[] = [];
  private readonly deferred: OnFirstUse<unknown>[] = [];
  /** Outermost first. */
  private readonly interceptors: Interceptors[] = [];
  private breakdown: { cause: unknown } | undefined = undefined;

  /** `shortcuts` may be those of other communicators too, of which it keeps only first choices. */
  constructor(
    private readonly catalogue: Catalogue,
    readonly comm: CollComm,
    public shortcuts: Shortcuts = noShortcuts(),
  ) {
    this.meetings = new Meetings(comm);
  }

  wrapIn(wrappers: readonly CollWrapperModule[]): void {
    const context = { comm: this.comm, beneath: this.selectionFrom(0) };
    for (const wrapper of wrappers) this.interceptors.push(wrapper.wrap(context));
  }

  dispatchOf(name: OperationName): AnyDispatch {
    const findOptions = (): AnyOptions => this.optionsFor(name, 0, true);
    return (this.dispatches[name] ??= new Dispatch(name, findOptions, this.meetings));
  }

  get isWrapped(): boolean {
    return this.interceptors.length > 0;
  }

  /** Throws if a collective has failed midway. */
  checkInStep(): void {
    if (this.breakdown !== undefined) throw outOfStep(this.breakdown.cause);
  }

  /** Runs a call that no component serves, inside the wrappers. */
  around(call: DirectCall, run: () => Pending | undefined): Pending | undefined {
    return this.interceptors.reduceRight(
      (next, wrapper) => (wrapper.direct ? () => wrapper.direct!(call, next) : next),
      run,
    )();
  }

  /** Takes note of what a blocking collective threw, and returns it. */
  failed(error: unknown): unknown {
    this.meetings.isReliable = false;
    if (!leavesOutOfStep(error)) return error;
    this.breakdown ??= { cause: error };
    this.shortcuts = noShortcuts();
    for (const name of OPERATIONS) this.dispatchOf(name).refuse(error);
    return error;
  }

  free(): void {
    if (this.modules.length > 0 || this.interceptors.length > 0) this.freeParts();
  }

  /** What a component offers on this communicator. */
  operationsOf(candidate: CollCandidate): OperationName[] {
    const module = this.moduleAt(this.catalogue.candidates.indexOf(candidate));
    return OPERATIONS.filter(
      (operation) => !(algorithmsOf(candidate, module, operation) instanceof Decline),
    );
  }

  private freeParts(): void {
    for (const interceptors of this.interceptors) interceptors.free?.();
    for (const module of this.modules) if (!(module instanceof Decline)) module?.free?.();
    for (const held of this.deferred) held.drop();
    for (const table of this.subtables) table.free();
  }

  /** For the calls that components make, which are neither wrapped nor counted as meetings. */
  private selectionFrom(first: number): CollContext['beneath'] {
    const lower: Partial<Record<OperationName, AnyDispatch>> = {};
    return (name) => {
      const findOptions = (): AnyOptions => this.optionsFor(name, first, false);
      return (lower[name] ??= new Dispatch(name, findOptions, { entered: 0 })) as Dispatch<never>;
    };
  }

  private moduleAt(index: number): CollModule | Decline {
    return (this.modules[index] ??= this.catalogue.candidates[index].open({
      ...this.catalogue.services,
      comm: this.comm,
      beneath: this.selectionFrom(index + 1),
      subgroup: (ranks) => this.subgroup(ranks),
      onFirstUse: (make) => this.onFirstUse(make),
    }));
  }

  private onFirstUse<T>(make: () => T): OnFirstUse<T> {
    const held = new OnFirstUse(make);
    this.deferred.push(held);
    return held;
  }

  private subgroup(ranks: readonly number[]): Subgroup {
    const comm = this.comm.among(ranks);
    const table = new CollTable(this.catalogue, comm);
    this.subtables.push(table);
    return { comm, select: (operation) => table.dispatchOf(operation) as Dispatch<never> };
  }

  /** Chooses among the candidates from `first` on. */
  private optionsFor(operation: OperationName, first: number, isProgram: boolean): AnyOptions {
    const { comm } = this;
    const { counters } = this.catalogue.services;
    const interceptors = isProgram ? this.interceptors : [];
    const offerAt = (index: number): Offer<AnyRun> => {
      const candidate = this.catalogue.candidates[first + index];
      let algorithms: Algorithms<AnyRun> | Decline | undefined;
      return {
        component: candidate.name,
        priority: candidate.priority,
        calls: counters.counter(`${prefixOf(candidate.entry)}_calls`),
        algorithms: () =>
          (algorithms ??= surelyLacks(candidate, operation)
            ? decline(`it has no ${operation}`)
            : algorithmsOf(candidate, this.moduleAt(first + index), operation)),
      };
    };
    const rules = this.catalogue.configuration.rules.filter(
      ({ op, minRanks, maxRanks }) =>
        op === operation && comm.size >= minRanks && comm.size <= maxRanks,
    );
    return {
      components: this.catalogue.candidates.slice(first).map(({ name }) => name),
      offerAt,
      rules,
      wrap:
        interceptors.length > 0 ? (run, choice) => intercept(interceptors, run, choice) : undefined,
      onShortcut: (found, isFirstChoice) => {
        if (!isProgram) return;
        if (!isFirstChoice) this.shortcuts = [...this.shortcuts];
        this.shortcuts[OPERATIONS.indexOf(operation)] = found;
      },
      remedy: () => this.remedy(operation),
    };
  }

  private remedy(operation: OperationName): string {
    const { configuration } = this.catalogue;
    const able = configuration
      .componentsOf('coll')
      .filter((entry) => operation in entry.algorithms && configuration.exclusionOf(entry))
      .map(({ name }) => name);
    const fix = able.length > 0 ? ` Allow ${able.join(' or ')} too.` : '';
    return `The list ${configuration.describe('coll')}.${fix}`;
  }
}
