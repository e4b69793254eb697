import type { ComponentReport, ParamReport, Report } from '../../framework/cli/info/report.js';
import type { Random } from './random.js';

type Settings = Record<string, string | number | boolean>;

/** How one job is run. */
export interface Scenario {
  readonly options: string[];
  readonly mostBytes: number;
}

/** Values of these name things outside the job, or rightly make a correct program fail. */
const LEFT_ALONE = /_(priority|ports?|timeout|overdraft)(_|$)/;
const SIZES = [0, 64, 256, 1000, 1024, 4096, 8192, 65536];
const TOPOLOGIES = ['sockets=2,cores=8', 'sockets=2,numa=4,cores=8,placement=cyclic'];
const MOST_BYTES = 2 ** 20;
/** Keeps a job with tiny fragments from taking minutes. */
const MOST_PIECES = 512;

function valueFor(param: ParamReport, random: Random): Settings[string] {
  const usual = param.default as number;
  const allowed = (values: number[]): number[] =>
    values.map((value) => Math.min(Math.max(value, param.min ?? 0), param.max ?? Infinity));
  switch (param.type) {
    case 'enum':
      return random.pick(param.choices!);
    case 'bool':
      return random.chance(0.5);
    case 'size':
      return random.pick(allowed(SIZES));
    case 'int':
      return random.pick(allowed([1, 2, 3, 4, 7, usual]));
    case 'float':
      return random.pick(allowed([usual / 10, usual * 10]));
    default:
      return param.default;
  }
}

/** Priorities and exclusions reorder the components, and never leave a job without one it needs. */
function chooseComponents(components: ComponentReport[], random: Random): Settings {
  const settings: Settings = {};
  const of = (wanted: string): ComponentReport[] =>
    components.filter(({ framework }) => framework === wanted);
  const prefer = ({ framework, name }: ComponentReport): void => {
    settings[`${framework}_${name.replaceAll('-', '_')}_priority`] = 60 + random.below(30);
  };
  if (random.chance(0.5)) prefer(random.pick(of('pml')));
  if (random.chance(0.3)) prefer(random.pick(of('osc')));
  for (const transport of of('btl').filter(({ priority }) => priority < 60)) {
    if (random.chance(0.3)) prefer(transport);
  }
  if (random.chance(0.7)) {
    for (let count = 1 + random.below(3); count > 0; count--) prefer(random.pick(of('coll')));
  }
  const optional = of('btl').filter(({ name }) => name !== 'self' && name !== 'sm');
  const removed = optional.filter(() => random.chance(0.2)).map(({ name }) => name);
  if (removed.length > 0) settings.btl = `^${removed.join(',')}`;
  return settings;
}

/** Everything comes from `tsmpi info` and the list of presets, so a new component joins by itself. */
export function chooseScenario(catalog: Report, presets: string[], random: Random): Scenario {
  const components = catalog.components.filter(({ available }) => available);
  const options = ['-n', String(random.pick([2, 2, 2, 3, 3, 4, 5]))];
  if (random.chance(0.3)) options.push('--threads');
  const usesPreset = random.chance(0.15);
  if (usesPreset) options.push('--config', random.pick(presets));

  const settings = usesPreset ? {} : chooseComponents(components, random);
  const share = random.pick([0, 0.15, 0.5]);
  let mostBytes = MOST_BYTES;
  for (const param of components.flatMap(({ params }) => params)) {
    if (LEFT_ALONE.test(param.name) || !random.chance(share)) continue;
    const value = valueFor(param, random);
    if (value === param.default) continue;
    settings[param.name] = value;
    if (param.type === 'size' && /fragment|slice|cell|chunk|block|strip|area/.test(param.name)) {
      mostBytes = Math.min(mostBytes, Math.max(value as number, 64) * MOST_PIECES);
    }
  }
  if (random.chance(0.7)) settings.mpi_adopt_after = random.pick([1, 1, 2, 5]);
  if (random.chance(0.5)) settings.mpi_spin_microseconds = random.pick([0, 20]);
  if (random.chance(0.3)) settings.mpi_topology = random.pick(TOPOLOGIES);

  for (const [name, value] of Object.entries(settings)) options.push('--mca', name, String(value));
  return { options, mostBytes };
}
