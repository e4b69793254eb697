import { Candidate } from '../../mca/candidate.js';
import type { CatalogEntry } from '../../mca/catalog.js';
import { FRAMEWORK_NAMES, type FrameworkName } from '../../mca/component.js';
import type { Configuration, ResolvedParam } from '../../mca/configuration.js';
import { CORE_PARAMS } from '../../mca/core-params.js';
import type { ParamType, ParamValue } from '../../mca/params.js';
import type { Rule } from '../../mca/rules.js';
import { type CollRange, collSelection } from './coll-selection.js';

export interface ParamReport {
  readonly name: string;
  readonly type: ParamType;
  readonly value: ParamValue;
  readonly default: ParamValue;
  readonly source: string;
  readonly help: string;
  readonly choices?: readonly string[];
  readonly min?: number;
  readonly max?: number;
}

export interface ComponentReport {
  readonly framework: FrameworkName;
  readonly name: string;
  readonly help: string;
  readonly priority: number;
  /** It stands around the selected component, and is never selected itself. */
  readonly wraps: boolean;
  /** It can run on this machine, and the configuration allows it. */
  readonly available: boolean;
  readonly reason?: string;
  readonly params: ParamReport[];
}

export interface Report {
  readonly components: ComponentReport[];
  /** Those that belong to no component. */
  readonly params: ParamReport[];
  /** Those in force, in the order in which they are tried. */
  readonly rules: readonly Rule[];
  readonly selection: { ranks: number; pml?: string; btl: string[]; coll: CollRange[] } | undefined;
}

/** `btl` for `btl_base_verbose`, and `mpi` for those of no framework. */
export function frameworkOf({ name }: ParamReport): string {
  return name.split('_')[0];
}

function reportParam({ name, spec, value, origin }: ResolvedParam): ParamReport {
  const { type, help, choices, min, max } = spec;
  return { name, type, value, default: spec.default, source: origin, help, choices, min, max };
}

async function reportComponent(
  entry: CatalogEntry,
  configuration: Configuration,
): Promise<ComponentReport> {
  const { priority, unavailable } = await Candidate.of(entry, configuration);
  const exclusion = configuration.exclusionOf(entry);
  const reason = unavailable?.reason ?? (exclusion && `excluded because ${exclusion}`);
  const params = Object.keys(entry.params).map((key) =>
    reportParam(configuration.paramOf(entry, key)),
  );
  const { framework, name, help, wraps } = entry;
  return {
    framework,
    name,
    help,
    priority,
    wraps,
    available: reason === undefined,
    reason,
    params,
  };
}

export async function buildReport(configuration: Configuration, ranks: number): Promise<Report> {
  const entries = FRAMEWORK_NAMES.flatMap((framework) => configuration.componentsOf(framework));
  const components = await Promise.all(
    entries.map((entry) => reportComponent(entry, configuration)),
  );
  const availableIn = (wanted: FrameworkName): string[] =>
    components
      .filter(({ framework, available, wraps }) => available && !wraps && framework === wanted)
      .map(({ name }) => name);
  return {
    components,
    params: Object.keys(CORE_PARAMS).map((name) => reportParam(configuration.get(name))),
    rules: configuration.rules,
    selection: {
      ranks,
      pml: availableIn('pml')[0],
      btl: availableIn('btl'),
      coll: await collSelection(configuration, ranks),
    },
  };
}
