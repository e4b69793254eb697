import { type Command, Option } from 'commander';
import { withConfigurationOptions } from './configuration-options.js';
import type { InfoFlags } from './info/command.js';
import { PairOption } from './mpirun-syntax.js';
import { parseNumber } from './run.js';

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
    .action(async (flags: InfoFlags) => (await import('./info/command.js')).info(flags));
}
