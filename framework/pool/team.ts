import { checkOptions } from '../launcher/requirements.js';
import { run } from './calls.js';
import { Captain } from './captain.js';
import { Desk } from './desk.js';
import { TEAM_REQUIREMENTS, type TeamOptions } from './options.js';
import { planGang } from './planning.js';
import type { AnyModule, NameIn, ResultOf } from './task-module.js';
import { type RunArguments, Workers } from './workers.js';

/** Ranks that stay alive between calls, and keep their state. In them `init()` gives their world. */
export class Team<Module = AnyModule> extends Workers {
  /** Calls an export on every rank, after the calls before it, and gives the results by rank. */
  run<Name extends NameIn<Module>>(
    name: Name,
    ...rest: RunArguments<Module[Name]>
  ): Promise<ResultOf<Module[Name]>[]> {
    return run(this.desk, name, rest[0], rest[1]);
  }
}

/** Starts ranks that import a module and run its exports together. It rejects as that import does. */
export async function createTeam<Module = AnyModule>(
  module: string | URL,
  options: TeamOptions = {},
): Promise<Team<Module>> {
  checkOptions('createTeam', options, TEAM_REQUIREMENTS);
  const plan = await planGang(module, options, true);
  const captain = new Captain(plan);
  const names = await captain.gang.ready;
  return new Team(new Desk(captain, { noun: 'team', names, arrays: plan.arrays }));
}
