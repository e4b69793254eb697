import { type Command, Option } from 'commander';
import { MpiError } from '../base/errors.js';
import { MAX_RANKS } from '../launcher/plan.js';
import { loadConfiguration } from '../mca/sources/index.js';
import { native } from '../native/binding.js';
import { usableCpuCount } from '../topology/cpus.js';
import {
  type ConfigurationFlags,
  settingsOfFlags,
  withConfigurationOptions,
} from './configuration-options.js';
import { formatParsable, formatText } from './info/format.js';
import { narrowReport } from './info/narrow.js';
import { buildReport } from './info/report.js';
import { type Pair, PairOption } from './mpirun-syntax.js';
import { parseNumber } from './run.js';

interface InfoFlags extends ConfigurationFlags {
  readonly np?: number;
  readonly param?: Pair[];
  readonly all?: boolean;
  readonly parsable?: boolean;
  readonly json?: boolean;
}

async function info(flags: InfoFlags): Promise<void> {
  native();
  const configuration = await loadConfiguration({
    settings: settingsOfFlags(flags),
    configs: flags.config,
    plugins: flags.plugin,
  });
  const ranks = checkRanks(flags.np ?? Math.min(Math.max(2, usableCpuCount()), MAX_RANKS));
  const whole = await buildReport(configuration, ranks);
  const report = flags.param ? narrowReport(whole, flags.param) : whole;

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
