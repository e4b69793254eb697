import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { settingsOf } from '../mca/layer.js';
import type { LaunchOptions, LaunchResult } from './options.js';

/**
 * Runs a program on several ranks, as `tsmpi run` does. It rejects with an `MpiError` if the options
 * or the configuration are wrong, and otherwise gives the job's exit status.
 */
export async function launch(
  file: string | URL,
  options: LaunchOptions = {},
): Promise<LaunchResult> {
  if (!isRecord(options as unknown)) {
    throw new MpiError('ERR_CONFIG', {
      problem: `launch got ${show(options)}, not an options object`,
    });
  }
  // Imported here, so that ranks do not load the launcher.
  const [{ planJob }, { Supervisor }] = await Promise.all([
    import('./plan.js'),
    import('./supervisor.js'),
  ]);
  const plan = await planJob(file, options, settingsOf(options.mca, 'launch({ mca })'));
  return { exitCode: await new Supervisor(plan).run() };
}
