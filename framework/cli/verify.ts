import { type Command, InvalidArgumentError, Option } from 'commander';
import { type OperationName, OPERATIONS } from '../base/operations.js';
import { suggest } from '../base/suggest.js';
import { findName, normalizeName } from '../mca/params.js';
import type { SuiteOptions } from '../testing/suites/options.js';
import { type ConfigurationFlags, withConfigurationOptions } from './configuration-options.js';
import { collect } from './mpirun-syntax.js';
import { parseNumber } from './run.js';

interface VerifyFlags
  extends ConfigurationFlags, Pick<SuiteOptions, 'buffers' | 'exhaustive' | 'seed'> {
  readonly np?: number;
  readonly op?: OperationName[];
  readonly case?: string;
  readonly timeout?: number;
  readonly threads?: boolean;
}

function collectOperation(text: string, earlier?: string[]): string[] {
  const operation = findName(text, OPERATIONS);
  if (operation === undefined) throw new InvalidArgumentError(suggest(text, OPERATIONS));
  return collect(operation, earlier);
}

async function run(spec: string, flags: VerifyFlags): Promise<void> {
  // Imported here, so that other commands do not load the suites.
  const { verify } = await import('../testing/verify.js');
  const { config, buffers, exhaustive, seed, timeout, threads, mca = [] } = flags;
  const conforms = await verify(spec, {
    ...{ config, buffers, exhaustive, seed, timeout, threads },
    mca: Object.fromEntries(mca.map(([name, value]) => [normalizeName(name), value])),
    plugins: flags.plugin,
    ranks: flags.np,
    operations: flags.op,
    only: flags.case,
  });
  process.exitCode = conforms ? 0 : 1;
}

export function addVerifyCommand(program: Command): void {
  const command = program
    .command('verify')
    .description('run the conformance suite on a component')
    .argument('<spec>', 'a plugin, a component such as coll/basic, or a framework as configured')
    .option(
      '-n, --np <RANKS>',
      'the number of ranks (default: btl 2, pml 3, coll 7, osc 3)',
      parseNumber,
    );
  withConfigurationOptions(command)
    .option(
      '--op <COLLECTIVE>',
      'test this collective (default: all that it offers)',
      collectOperation,
    )
    .addOption(
      new Option('--case <NAME>', 'run one case, from its smallest call upwards').conflicts('op'),
    )
    .addOption(
      new Option('--buffers <KIND>', 'where the arrays lie').choices(['ordinary', 'heap', 'mixed']),
    )
    .option('--exhaustive', 'give non-blocking collectives every call, not a sample')
    .option('--seed <NUMBER>', 'seed the data and the delays (default: 1)', parseNumber)
    .option('--timeout <SECONDS>', 'take a longer job for a hang (default: 120)', parseNumber)
    .option('--threads', 'run the ranks as threads of one process')
    .action(run);
}
