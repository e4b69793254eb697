import { MpiError } from '../base/errors.js';
import { moduleUrl } from '../base/package-root.js';
import type { LaunchOptions, Output } from '../launcher/options.js';
import { type JobPlan, planJob } from '../launcher/plan.js';
import { Supervisor } from '../launcher/supervisor.js';
import { Configuration } from '../mca/configuration.js';
import type { Setting } from '../mca/layer.js';

const ENABLE = 'pml_profile_enable';
const TABLE = 'pml_profile_table';

function withSetting(settings: readonly Setting[], name: string, value: string): Setting[] {
  const others = settings.filter((setting) => setting.name !== name);
  return [...others, { name, value, origin: 'the command line, --profile' }];
}

/** Times transfers between two ranks that have the job's configuration, and no profiler. */
async function calibrate(options: LaunchOptions, settings: readonly Setting[]): Promise<string> {
  let log = '';
  const output: Output = {
    write(chunk, done) {
      log += Buffer.from(chunk).toString();
      done();
    },
  };
  const quiet = { stdout: output, stderr: output, tagOutput: false, reportBindings: false };
  const plan = await planJob(
    moduleUrl('transfer-ranks'),
    { ...options, ...quiet, ranks: 2, bindTo: 'core', args: [], execArgv: [], timeout: undefined },
    withSetting(settings, ENABLE, 'false'),
  );
  const status = await new Supervisor(plan).run();
  const table = /^transfer table (\S+)$/m.exec(log)?.[1];
  if (status === 0 && table !== undefined) return table;
  throw new MpiError('ERR_CONFIG', {
    problem: `the job that times transfers for --profile ended with status ${status}`,
    remedy: `It said:\n${log.trimEnd()}`,
  });
}

/** Plans a job with the profiler on. Unless the user gives a transfer table, it measures one first. */
export async function planProfiledJob(
  program: string,
  options: LaunchOptions,
  settings: readonly Setting[],
): Promise<JobPlan> {
  const enabled = withSetting(settings, ENABLE, 'true');
  const plan = await planJob(program, options, enabled);
  if (new Configuration(plan.configuration).get(TABLE).value !== '') return plan;
  return planJob(program, options, withSetting(enabled, TABLE, await calibrate(options, settings)));
}
