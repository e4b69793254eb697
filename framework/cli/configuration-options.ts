import type { Command } from 'commander';
import type { Setting } from '../mca/layer.js';
import { collect, type Pair, PairOption } from './mpirun-syntax.js';

export interface ConfigurationFlags {
  readonly mca?: Pair[];
  readonly config?: string[];
  readonly plugin?: string[];
}

/** The options by which every command selects components and parameters. */
export function withConfigurationOptions(command: Command): Command {
  return command
    .addOption(new PairOption('--mca <NAME VALUE>', 'set a parameter'))
    .option('--config <FILE|PRESET>', 'read parameters and rules from there (also --tune)', collect)
    .option('--plugin <SPEC>', 'load components from a path or package', collect);
}

export function settingsOfFlags({ mca = [] }: ConfigurationFlags): Setting[] {
  return mca.map(([name, value]) => ({ name, value, origin: 'the command line, --mca' }));
}
