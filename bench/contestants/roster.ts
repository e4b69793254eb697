import { show } from '../../framework/base/errors.js';
import { type CatalogEntry, labelOf, parameterName } from '../../framework/mca/catalog.js';
import { findName } from '../../framework/mca/params.js';
import type { ContestantSpec } from '../matrix/matrix.js';
import { distinct, oneOf, usageError } from '../usage.js';
import { componentColumn, objectionTo } from './components.js';
import type { Contestant } from './contestant.js';
import { PEERS } from './peers.js';
import { configurationOf, merged, parseRunFlags, type RunFlags } from './run-flags.js';
import { type Role, tsmpiContestant } from './tsmpi.js';

const PLAIN: Record<string, string> = { tsmpi: '', mixed: '--mixed', threads: '--threads' };
const TCP = 'tsmpi-tcp';
// The other collectives would go around the transport, through shared memory.
const TCP_FLAGS = '--mca btl self,tcp --mca coll tuned,nbc,basic';

const GRAVEL = 'gravel';
const GRAVEL_ROLE: Role = {
  runs: ({ workload, buffers }) => workload === 'halo' && ['ordinary', 'heap'].includes(buffers),
  args: ['--gravel'],
};

function algorithmsOf(entry: CatalogEntry): string[] {
  return entry.framework === 'coll' ? distinct(Object.values(entry.algorithms).flat()) : [];
}

/** Makes contestants from their names, each once. */
export class Roster {
  private readonly made = new Map<string, { spec: string; contestant: Contestant }>();
  private readonly components: readonly CatalogEntry[];

  private constructor(
    private readonly common: RunFlags,
    catalog: readonly CatalogEntry[],
    private readonly scratch: string,
  ) {
    this.components = catalog.filter(({ framework }) => framework !== 'boot');
  }

  /** `common` applies to every tsmpi column. */
  static async create(common: RunFlags, scratch: string): Promise<Roster> {
    return new Roster(common, (await configurationOf(common)).snapshot.catalog, scratch);
  }

  async resolve(specs: readonly ContestantSpec[]): Promise<Contestant[]> {
    const contestants: Contestant[] = [];
    for (const spec of specs.flatMap<ContestantSpec>((one) =>
      typeof one === 'string' ? this.expand(one) : one,
    )) {
      const name = typeof spec === 'string' ? spec : spec.name;
      const known = this.made.get(name) ?? {
        spec: JSON.stringify(spec),
        contestant: await this.make(spec),
      };
      if (known.spec !== JSON.stringify(spec))
        throw usageError(`two contestants are named ${show(name)}`);
      this.made.set(name, known);
      contestants.push(known.contestant);
    }
    return distinct(contestants);
  }

  /** The exact names that a word stands for. */
  expand(word: string): string[] {
    const { components } = this;
    const [label, algorithm] = word.split(':');
    const wildcards = distinct(components.map(({ framework }) => `${framework}/*`));
    const names = [
      ...Object.keys(PLAIN),
      TCP,
      GRAVEL,
      ...Object.keys(PEERS),
      ...wildcards,
      ...components.map(labelOf),
    ];
    const name = oneOf(label, names, 'a contestant');
    const entries = components.filter((entry) =>
      // No message between two ranks goes by btl/self, and a wrapper moves none.
      name === `${entry.framework}/*`
        ? labelOf(entry) !== 'btl/self' && !entry.wraps
        : name === labelOf(entry),
    );
    if (algorithm === undefined) return entries.length > 0 ? entries.map(labelOf) : [name];
    const algorithms = distinct(entries.flatMap(algorithmsOf));
    if (algorithms.length === 0) throw usageError(`${name} has no algorithms to choose from`);
    const wanted =
      algorithm === '*' ? algorithms : [oneOf(algorithm, algorithms, `an algorithm of ${name}`)];
    return entries.flatMap((entry) =>
      algorithmsOf(entry)
        .filter((one) => wanted.includes(one))
        .map((one) => `${labelOf(entry)}:${one}`),
    );
  }

  private async make(spec: ContestantSpec): Promise<Contestant> {
    if (typeof spec !== 'string')
      return this.variant(spec.name, parseRunFlags(spec.flags), spec.proves);
    if (spec === GRAVEL) return this.tsmpi(spec, {}, GRAVEL_ROLE);
    if (spec in PEERS) return PEERS[spec](spec, this.scratch);
    if (spec in PLAIN) return this.variant(spec, parseRunFlags(PLAIN[spec]));
    if (spec === TCP) return this.overTcp();
    const [label, algorithm] = spec.split(':');
    const entry = this.components.find((component) => labelOf(component) === label)!;
    if (entry.wraps) {
      const flags = `--mca ${parameterName(entry, 'enable')} true`;
      return this.variant(spec, parseRunFlags(flags));
    }
    const { flags, role } = componentColumn(entry, algorithm, this.components, this.scratch);
    return this.tsmpi(spec, flags, role);
  }

  private tsmpi(name: string, flags: RunFlags, role?: Role): Promise<Contestant> {
    return tsmpiContestant(name, merged(flags, this.common), role);
  }

  /** `--mca coll NAME,basic` names a component as plainly as `coll/NAME` does. */
  private async variant(name: string, flags: RunFlags, proves?: string): Promise<Contestant> {
    const configuration = await configurationOf(merged(flags, this.common));
    if (proves !== undefined) {
      const { catalog } = configuration.snapshot;
      const label = oneOf(proves, catalog.map(labelOf), 'a component');
      const entry = catalog.find((one) => labelOf(one) === label)!;
      return this.tsmpi(name, flags, { objection: objectionTo(entry, catalog) });
    }
    const named = configuration
      .componentsOf('coll')
      .filter((entry) => configuration.demands(entry) && entry.name !== 'basic');
    const isOwn =
      findName(
        'coll',
        (flags.mca ?? []).map(([parameter]) => parameter),
      ) !== undefined;
    const objection =
      isOwn && named.length === 1
        ? objectionTo(named[0], configuration.snapshot.catalog)
        : undefined;
    return this.tsmpi(name, flags, { objection });
  }

  private async overTcp(): Promise<Contestant> {
    const tcp = this.components.find((entry) => labelOf(entry) === 'btl/tcp');
    if (tcp)
      return this.tsmpi(TCP, parseRunFlags(TCP_FLAGS), {
        objection: objectionTo(tcp, this.components),
      });
    return { ...(await this.tsmpi(TCP, {})), missing: 'there is no btl/tcp component' };
  }
}
