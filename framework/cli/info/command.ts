import { MpiError } from '../../base/errors.js';
import { MAX_RANKS } from '../../launcher/requirements.js';
import { loadConfiguration } from '../../mca/sources/index.js';
import { choosePortable, PORTABLE_BY_CHOICE } from '../../native/binding.js';
import { usableCpuCount } from '../../topology/cpus.js';
import { type ConfigurationFlags, settingsOfFlags } from '../configuration-options.js';
import type { Pair } from '../mpirun-syntax.js';
import { formatParsable, formatText } from './format.js';
import { formatHealth } from './health.js';
import { narrowReport } from './narrow.js';
import { buildReport } from './report.js';

export interface InfoFlags extends ConfigurationFlags {
  readonly np?: number;
  readonly param?: Pair[];
  readonly all?: boolean;
  readonly parsable?: boolean;
  readonly json?: boolean;
}

export async function info(flags: InfoFlags): Promise<void> {
  const configuration = await loadConfiguration({
    settings: settingsOfFlags(flags),
    configs: flags.config,
    plugins: flags.plugin,
  });
  if (configuration.core('mpi_portable')) choosePortable(PORTABLE_BY_CHOICE);
  const ranks = checkRanks(flags.np ?? Math.min(Math.max(2, usableCpuCount()), MAX_RANKS));
  const whole = await buildReport(configuration, ranks);
  const report = flags.param ? narrowReport(whole, flags.param) : whole;

  if (flags.json) console.log(JSON.stringify(report, null, 2));
  else if (flags.parsable) console.log(formatParsable(report));
  else if (flags.all ?? flags.param) console.log(formatText(report, true));
  else console.log(`${formatHealth(report)}\n\n${formatText(report, false)}`);
}

function checkRanks(ranks: number): number {
  if (Number.isInteger(ranks) && ranks >= 1 && ranks <= MAX_RANKS) return ranks;
  const problem = `ranks is ${ranks}, not an integer from 1 to ${MAX_RANKS}`;
  throw new MpiError('ERR_CONFIG', { problem });
}
