import { packagePath } from '../../framework/base/package-root.js';
import type { Cell } from '../matrix/cell.js';
import { bindingFor, type Contestant, poolLaunch } from './contestant.js';
import { argumentsOf, configurationOf, type RunFlags } from './run-flags.js';

export function tsmpiCommand(ranks: number, flags: readonly string[], program: string): string[] {
  const run = ['run', '-n', String(ranks), '--bind-to', bindingFor(ranks), ...flags];
  return [
    process.execPath,
    packagePath('dist', 'cli.js'),
    ...run,
    packagePath('dist', 'bench', `${program}.js`),
  ];
}

export interface Role {
  runs?(cell: Cell): boolean;
  readonly objection?: Contestant['objection'];
  /** For the ranks' program. */
  readonly args?: readonly string[];
}

/** Checks the flags now, so that a slip stops the run before it starts. */
export async function tsmpiContestant(
  name: string,
  flags: RunFlags,
  role: Role = {},
): Promise<Contestant> {
  const configuration = await configurationOf(flags);
  const changed = configuration.all().filter(({ source }) => source !== 'default');
  const transports = configuration
    .componentsOf('btl')
    .filter((entry) => !configuration.exclusionOf(entry));
  const nearest = transports.find((entry) => entry.name !== 'self');
  const args = flags.mixed ? ['--mixed'] : (role.args ?? []);
  return {
    column: {
      name,
      kind: 'tsmpi',
      medium: nearest?.name === 'tcp' ? 'tcp' : 'memory',
      description: ['tsmpi', ...argumentsOf(flags), ...args].join(' '),
      parameters: Object.fromEntries(changed.map(({ name, value }) => [name, value])),
      rules: configuration.rules.filter(
        ({ origin }) => !origin.startsWith(packagePath('configs', 'default')),
      ),
    },
    runs: role.runs ?? (() => true),
    objection: role.objection,
    launch: (ranks, pipes) => ({
      command: [...tsmpiCommand(ranks, argumentsOf(flags), 'tsmpi'), pipes, ...args],
    }),
    launchPool: (workers, pipes) =>
      poolLaunch(flags.others?.includes('--threads') ? 'threads' : 'tsmpi', workers, pipes),
  };
}
