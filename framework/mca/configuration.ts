import { MpiError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { type CatalogEntry, labelOf, parameterName } from './catalog.js';
import { ComponentList } from './component-list.js';
import type { FrameworkName } from './component.js';
import { CORE_PARAMS, type MPI_PARAMS } from './core-params.js';
import { type Layer, type Setting, type Source, SOURCES } from './layer.js';
import { normalizeName, type Param, type ParamValue, parseValue, type ValuesOf } from './params.js';
import { parseRule, type Rule } from './rules.js';

/** All that a configuration is made from. The launcher reads it once and sends it to the ranks. */
export interface ConfigurationSnapshot {
  readonly catalog: readonly CatalogEntry[];
  readonly layers: readonly Layer[];
}

export interface ResolvedParam {
  readonly name: string;
  readonly spec: Param;
  readonly value: ParamValue;
  readonly source: Source | 'default';
  readonly origin: string;
}

function isUsers({ source }: { source: string }): boolean {
  return source !== 'default' && source !== 'shipped';
}

/** The value and origin of every parameter, and the rules in force. Building it checks them all. */
export class Configuration {
  readonly rules: readonly Rule[];
  private readonly resolved = new Map<string, ResolvedParam>();
  private readonly lists = new Map<string, ComponentList>();

  constructor(readonly snapshot: ConfigurationSnapshot) {
    for (const [name, spec] of Object.entries(CORE_PARAMS)) this.declare(name, spec);
    for (const entry of snapshot.catalog) {
      for (const [key, spec] of Object.entries(entry.params)) {
        this.declare(parameterName(entry, key), spec, labelOf(entry));
      }
    }

    const strongestFirst = snapshot.layers.toSorted(
      (a, b) => SOURCES.indexOf(a.source) - SOURCES.indexOf(b.source),
    );
    const faults = new FaultList();
    for (const { source, settings } of strongestFirst.toReversed()) {
      for (const setting of settings) faults.attempt(() => this.apply(setting, source));
    }
    this.rules = this.parseRules(strongestFirst, faults);
    faults.throwIfAny();
  }

  with(layer: Layer): Configuration {
    return new Configuration({ ...this.snapshot, layers: [...this.snapshot.layers, layer] });
  }

  get(name: string): ResolvedParam {
    return this.resolved.get(name) as ResolvedParam;
  }

  all(): ResolvedParam[] {
    return [...this.resolved.values()];
  }

  core<Name extends keyof typeof MPI_PARAMS>(name: Name): ValuesOf<typeof MPI_PARAMS>[Name] {
    return this.get(name).value as ValuesOf<typeof MPI_PARAMS>[Name];
  }

  /** A component's values, under the short names that it declared. */
  paramsOf(entry: CatalogEntry): Record<string, ParamValue> {
    const keys = Object.keys(entry.params);
    return Object.fromEntries(keys.map((key) => [key, this.paramOf(entry, key).value]));
  }

  paramOf(entry: CatalogEntry, key: string): ResolvedParam {
    return this.get(parameterName(entry, key));
  }

  priorityOf(entry: CatalogEntry): number {
    return this.paramOf(entry, 'priority').value as number;
  }

  /** A framework's components, best first. Ties go by name, and so alike on every rank. */
  componentsOf(framework: FrameworkName): CatalogEntry[] {
    return this.snapshot.catalog
      .filter((entry) => entry.framework === framework)
      .sort((a, b) => this.priorityOf(b) - this.priorityOf(a) || (a.name < b.name ? -1 : 1));
  }

  /** Why the user's settings rule the component out, if they do. */
  exclusionOf(entry: CatalogEntry): string | undefined {
    const list = this.listOf(entry.framework);
    // A list chooses what is wrapped, so it leaves alone a wrapper that it does not name.
    const isAllowed =
      entry.wraps || this.namesOnlyWrappers(entry.framework)
        ? !list.removes(entry.name)
        : list.allows(entry.name);
    if (!isAllowed) return this.describe(entry.framework);
    if (entry.wraps && !this.demands(entry)) return this.describe(parameterName(entry, 'enable'));
    if (this.priorityOf(entry) < 0) return this.describe(parameterName(entry, 'priority'));
    return undefined;
  }

  demands(entry: CatalogEntry): boolean {
    if (entry.wraps && this.paramOf(entry, 'enable').value) return true;
    return this.listOf(entry.framework).demands(entry.name);
  }

  /** @internal */
  isRankedByUser(entry: CatalogEntry): boolean {
    return isUsers(this.paramOf(entry, 'priority'));
  }

  /** Whether a rule with this origin is one of those that ship. */
  isShipped(origin: string): boolean {
    return this.snapshot.layers.some(
      ({ source, rules }) => source === 'shipped' && rules?.some((rule) => rule.origin === origin),
    );
  }

  /** `btl is "self,sm" (from --mca)` */
  describe(name: string): string {
    const { value, origin } = this.get(name);
    return `${name} is ${show(value)} (from ${origin})`;
  }

  private namesOnlyWrappers(framework: FrameworkName): boolean {
    const list = this.listOf(framework);
    return !this.snapshot.catalog.some(
      (entry) => entry.framework === framework && !entry.wraps && list.demands(entry.name),
    );
  }

  private listOf(framework: FrameworkName): ComponentList {
    return this.lists.get(framework) ?? ComponentList.ALL;
  }

  private declare(name: string, spec: Param, owner = 'tsmpi'): void {
    if (this.resolved.has(name)) {
      const problem = `${owner} declares the parameter ${name}, which exists already`;
      throw new MpiError('ERR_CONFIG', { problem });
    }
    const { default: value } = spec;
    this.resolved.set(name, { name, spec, value, source: 'default', origin: 'default' });
  }

  private apply({ name: written, value: raw, origin }: Setting, source: Source): void {
    const name = normalizeName(written);
    const spec = this.resolved.get(name)?.spec;
    if (spec === undefined) {
      const remedy = suggest(name, [...this.resolved.keys()]);
      const problem = `${show(written)} is not a parameter`;
      throw new MpiError('ERR_CONFIG', { problem, origin, remedy });
    }
    let value = parseValue(name, spec, raw, origin);
    if (spec.type === 'list') {
      const known = this.componentsOf(name as FrameworkName).map((entry) => entry.name);
      const list = ComponentList.parse(name, value as string, known, origin);
      this.lists.set(name, list);
      value = list.toString();
    }
    this.resolved.set(name, { name, spec, value, source, origin });
  }

  /** Whoever steers by list or priority means it, so the shipped rules must not overrule them. */
  private userSteersCollectives(): boolean {
    const entries = this.componentsOf('coll');
    const wrappers = entries.filter(({ wraps }) => wraps).map(({ name }) => name);
    // Switching a wrapper on or off must not change what it wraps.
    if (!this.listOf('coll').namesOnly(wrappers) && isUsers(this.get('coll'))) return true;
    return entries.some((entry) => !entry.wraps && this.isRankedByUser(entry));
  }

  private parseRules(layers: readonly Layer[], faults: FaultList): Rule[] {
    const colls = this.componentsOf('coll').filter(({ wraps }) => !wraps);
    const userSteers = this.userSteersCollectives();
    // A build may leave out a component that a shipped rule names.
    const applies = (fields: unknown): boolean =>
      !userSteers && colls.some(({ name }) => name === (fields as Rule).use);
    return layers
      .flatMap(({ source, rules = [] }) =>
        source === 'shipped' ? rules.filter(({ fields }) => applies(fields)) : rules,
      )
      .flatMap(
        ({ fields, origin }) => faults.attempt(() => parseRule(fields, origin, colls)) ?? [],
      );
  }
}

const MOST_FAULTS_SHOWN = 20;

/** Gathers faults, so that one run shows the user all of them, or the first screenful. */
class FaultList {
  private readonly messages: string[] = [];

  attempt<Result>(step: () => Result): Result | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof MpiError)) throw error;
      if (this.messages.length === MOST_FAULTS_SHOWN) {
        this.messages.push('There are more faults than these.');
        this.throwIfAny();
      }
      this.messages.push(error.message);
      return undefined;
    }
  }

  throwIfAny(): void {
    if (this.messages.length === 0) return;
    throw new MpiError('ERR_CONFIG', { problem: this.messages.join('\n').replace(/\.$/, '') });
  }
}
