import { cpus, loadavg } from 'node:os';
import { MpiError } from '../../framework/base/errors.js';
import { moduleUrl } from '../../framework/base/package-root.js';
import { launch } from '../../framework/launcher/launch.js';
import type { McaSettings } from '../../framework/mca/layer.js';
import { allowedCores, usableCpuCount } from '../../framework/topology/cpus.js';
import type { Calibration, Rendezvous } from './calibration.js';
import {
  type Machine,
  type Measurement,
  type Survey,
  SURVEY_FORMAT,
  SURVEY_VERSION,
} from './survey.js';
import { NEVER_ADOPT, TWO_COPIES, type Workload, workloadsFor } from './workloads.js';

const MOST_DEFAULT_RANKS = 16;

type Calibrated = { calibration: Calibration } & Pick<Machine, 'sockets' | 'oversubscribed'>;

/** Workloads that one configuration serves. */
interface Batch {
  readonly mca: Record<string, string | number>;
  readonly names: string[];
}

const MACHINE: Batch = { mca: TWO_COPIES, names: ['the machine'] };
const RENDEZVOUS: Batch = { mca: { pml: 'ob1', ...NEVER_ADOPT }, names: ['rendezvous'] };

function settingsOf({ component, operation, algorithm, mca }: Workload): Batch['mca'] {
  return {
    ...TWO_COPIES,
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
  const subject = batch.names.join(', ');
  if (process.stderr.isTTY) console.error(`Measuring ${subject}`);
  const chunks: Buffer[] = [];
  const { exitCode } = await launch(moduleUrl('model-ranks'), {
    ranks,
    args: [String(warmUp), ...batch.names],
    // The models describe optimized code, which a warm-up is otherwise too short to reach.
    mca: { mpi_defer_optimization: false, ...batch.mca } as McaSettings,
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
  const [load] = loadavg();
  const { calibration, ...place } = await runJob<Calibrated>(ranks, warmUp, MACHINE);
  const rendezvous = await runJob<Rendezvous>(ranks, warmUp, RENDEZVOUS);
  const measurements: Measurement[] = [];
  for (const batch of inBatches(workloadsFor(ranks))) {
    measurements.push(...(await runJob<Measurement[]>(ranks, warmUp, batch)));
  }
  const cpu = cpus()[0]?.model ?? process.arch;
  return {
    format: SURVEY_FORMAT,
    version: SURVEY_VERSION,
    machine: { cpu, ranks, ...place, load, usableCpus: usableCpuCount() },
    calibration: { ...calibration, rendezvous },
    measurements,
  };
}
