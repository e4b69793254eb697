import { inheritedFlags, OF_DEBUGGER, withoutFlags } from '../launcher/node-flags.js';
import { planJob } from '../launcher/plan.js';
import { Configuration } from '../mca/configuration.js';
import { settingsOf } from '../mca/layer.js';
import { choosePortable } from '../native/binding.js';
import type { GangPlan } from './gang.js';
import type { TeamOptions } from './options.js';
import { OwnArrays } from './shared-arrays.js';
import { locateModule } from './task-module.js';

/** Finds what could be wrong before any worker starts. A pool's worker is a job of one rank. */
export async function planGang(
  module: string | URL,
  { ranks, threads, env, mca, execArgv = [] }: TeamOptions,
  isTeam: boolean,
): Promise<GangPlan> {
  const settings = settingsOf(mca, 'createTeam({ mca })');
  const job = await planJob(locateModule(module), { ranks, threads, env, execArgv }, settings);
  if (job.portable) choosePortable(job.portable);
  const arrays = OwnArrays.get(new Configuration(job.configuration).core('mpi_heap_size'));
  // A debugger on the caller is not meant to stop each worker.
  const flags = [...withoutFlags(inheritedFlags(), OF_DEBUGGER), ...execArgv];
  return { job: { ...job, execArgv: flags }, isTeam, arrays };
}
