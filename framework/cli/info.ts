import { type Command, Option } from 'commander';
import { MAX_RANKS } from '../launcher/plan.js';
import { FRAMEWORK_NAMES } from '../mca/component.js';
import { findName } from '../mca/params.js';
import { loadConfiguration } from '../mca/sources/index.js';
import { suggest } from '../mca/suggest.js';
import { MpiError, show } from '../mpi/errors.js';
import { native } from '../native/binding.js';
import { usableCpuCount } from '../topology/cpus.js';
import {
  type ConfigurationFlags,
  settingsOfFlags,
  withConfigurationOptions,
} from './configuration-options.js';
import { formatParsable, formatText } from './info/format.js';
import { buildReport, type ComponentReport } from './info/report.js';
import { type Pair, PairOption } from './mpirun-syntax.js';
import { parseNumber } from './run.js';

interface InfoFlags extends ConfigurationFlags {
  readonly np?: number;
  readonly param?: Pair[];
  readonly all?: boolean;
  readonly parsable?: boolean;
  readonly json?: boolean;
}

function pick(wanted: string, names: readonly string[], what: string): readonly string[] {
  if (wanted === 'all') return names;
  const name = findName(wanted, names);
  if (name !== undefined) return [name];
  const problem = `${show(wanted)} is not a ${what}`;
  throw new MpiError('ERR_CONFIG', { problem, origin: '--param', remedy: suggest(wanted, names) });
}

function componentsNamed(
  components: ComponentReport[],
  [framework, name]: Pair,
): ComponentReport[] {
  const frameworks = pick(framework, FRAMEWORK_NAMES, 'framework');
  const members = components.filter((component) => frameworks.includes(component.framework));
  const names = members.map((component) => component.name);
  const wanted = pick(name, names, `component of ${framework}`);
  return members.filter((component) => wanted.includes(component.name));
}

async function info(flags: InfoFlags): Promise<void> {
  native();
  const configuration = await loadConfiguration({
    settings: settingsOfFlags(flags),
    configs: flags.config,
    plugins: flags.plugin,
  });
  let report = await buildReport(
    configuration,
    checkRanks(flags.np ?? Math.max(2, usableCpuCount())),
  );
  if (flags.param) {
    const named = flags.param.flatMap((pair) => componentsNamed(report.components, pair));
    report = { components: [...new Set(named)], params: [], selection: undefined };
  }

  if (flags.json) console.log(JSON.stringify(report, null, 2));
  else if (flags.parsable) console.log(formatParsable(report));
  else console.log(formatText(report, Boolean(flags.all ?? flags.param)));
}

function checkRanks(ranks: number): number {
  if (Number.isInteger(ranks) && ranks >= 1 && ranks <= MAX_RANKS) return ranks;
  const problem = `ranks is ${ranks}, not an integer from 1 to ${MAX_RANKS}`;
  throw new MpiError('ERR_CONFIG', { problem });
}

export function addInfoCommand(program: Command): void {
  const command = program.command('info').description('show components, parameters and selection');
  withConfigurationOptions(command)
    .addOption(
      new PairOption('--param <FRAMEWORK COMPONENT>', 'describe only these; either may be "all"'),
    )
    .option('-n, --np <RANKS>', 'the number of ranks in the selection table', parseNumber)
    .option('--all', 'describe every parameter')
    .option('--parsable', 'print one fact on each line')
    .addOption(new Option('--json', 'print JSON').conflicts('parsable'))
    .action(info);
}
