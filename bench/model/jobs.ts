import { cpus } from 'node:os';
import { MpiError } from '../../framework/base/errors.js';
import { moduleUrl } from '../../framework/base/package-root.js';
import { launch } from '../../framework/launcher/launch.js';
import type { McaSettings } from '../../framework/mca/layer.js';
import { allowedCores, usableCpuCount } from '../../framework/topology/cpus.js';
import type { Calibration } from './calibration.js';
import {
  type Machine,
  type Measurement,
  type Survey,
  SURVEY_FORMAT,
  SURVEY_VERSION,
} from './survey.js';
import { TWO_COPIES, type Workload, workloadsFor } from './workloads.js';

const MOST_DEFAULT_RANKS = 16;

type Calibrated = { calibration: Calibration } & Pick<Machine, 'sockets' | 'oversubscribed'>;

/** Workloads that one configuration serves. */
interface Batch {
  readonly mca: Record<string, string | number>;
  readonly names: string[];
}

function settingsOf({ component, operation, algorithm, mca }: Workload): Batch['mca'] {
  return {
    ...(component && { coll: `${component},basic` }),
    ...(algorithm && { [`coll_${component}_${operation}_algorithm`]: algorithm }),
    ...mca,
  };
}

function inBatches(workloads: readonly Workload[]): Batch[] {
  const batches: Batch[] = [];
  for (const workload of workloads) {
    const wanted = settingsOf(workload);
    const agrees = ({ mca }: Batch): boolean =>
      mca.coll === wanted.coll &&
      Object.entries(wanted).every(([name, value]) => (mca[name] ?? value) === value);
    let batch = batches.find(agrees);
    if (batch === undefined) batches.push((batch = { mca: {}, names: [] }));
    Object.assign(batch.mca, wanted);
    batch.names.push(workload.name);
  }
  return batches;
}

async function runJob<Result>(ranks: number, warmUp: number, batch: Batch): Promise<Result> {
  const subject = batch.names.join(', ') || 'the machine';
  if (process.stderr.isTTY) console.error(`Measuring ${subject}`);
  const chunks: Buffer[] = [];
  const { exitCode } = await launch(moduleUrl('model-ranks'), {
    ranks,
    args: [String(warmUp), ...batch.names],
    mca: { ...TWO_COPIES, ...batch.mca } as McaSettings,
    bindTo: 'core',
    stdout: {
      write(chunk, done) {
        chunks.push(Buffer.from(chunk));
        done();
      },
    },
  });
  if (exitCode === 0) return JSON.parse(Buffer.concat(chunks).toString()) as Result;
  throw new MpiError('ERR_CONFIG', {
    problem: `the job that measures ${subject} ended with status ${exitCode}`,
  });
}

function defaultRanks(): number {
  return Math.max(2, Math.min(usableCpuCount(), allowedCores().length, MOST_DEFAULT_RANKS));
}

/** Calibrates in one job, and measures the workloads in others. */
export async function takeSurvey(wanted: number | undefined, warmUp: number): Promise<Survey> {
  const ranks = wanted ?? defaultRanks();
  const { calibration, ...place } = await runJob<Calibrated>(ranks, warmUp, { mca: {}, names: [] });
  const measurements: Measurement[] = [];
  for (const batch of inBatches(workloadsFor(ranks))) {
    measurements.push(...(await runJob<Measurement[]>(ranks, warmUp, batch)));
  }
  const machine = { cpu: cpus()[0]?.model ?? process.arch, ranks, ...place };
  return { format: SURVEY_FORMAT, version: SURVEY_VERSION, machine, calibration, measurements };
}
