import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { type BootContext, type BootModule } from '../boot/contract.js';
import type { Job } from '../boot/job.js';
import { launcherLink } from '../boot/launcher-link.js';
import type { Services } from '../boot/services.js';
import { BtlSelector } from '../btl/selector.js';
import { CollSelector } from '../coll/selector.js';
import { type Candidate, loadCandidates, openBest } from '../mca/candidate.js';
import { Configuration } from '../mca/configuration.js';
import { settingsOf } from '../mca/layer.js';
import { withKnownKeys } from '../mca/rules.js';
import { Communicator } from '../mpi/communicator.js';
import { Runtime } from '../mpi/runtime.js';
import {
  choosePortable,
  PORTABLE_BY_CHOICE,
  prepareAddons,
  whyPortable,
} from '../native/binding.js';
import { supportedInstructionSets, useInstructionSet } from '../native/kernels.js';
import { inheritedReason } from '../native/portable/files.js';
import { OscSelector } from '../osc/selector.js';
import { PmlSelector } from '../pml/selector.js';
import { Watchdog } from '../watchdog/watchdog.js';
import { WatchedNetwork } from '../watchdog/watched-network.js';
import { createContainer } from './container.js';
import { finalizeAtExit, reportUncaughtPlainly } from './ending.js';
import { deferOptimization } from './optimizer.js';
import { createServices } from './services.js';

const DEADLOCK_ADVICE =
  'Give each receive a send with its tag, and call collectives in one order on all ranks.';
const CHECKED_DEADLOCK_ADVICE = `${DEADLOCK_ADVICE} Under --check nothing is buffered: a send waits for its receive, and a collective for all ranks.`;

/** The launcher has read the files and the environment; a lone rank reads them itself. */
async function configure(options: unknown): Promise<Configuration> {
  const origin = 'init({ mca })';
  if (!isRecord(options)) {
    throw new MpiError('ERR_CONFIG', {
      problem: `init got ${show(options)}, not an options object`,
    });
  }
  const settings = settingsOf(withKnownKeys(options, ['mca'], 'init()').mca, origin);
  const { catalog, layers } =
    launcherLink()?.readConfiguration() ??
    (await (await import('../mca/sources/index.js')).loadConfiguration({})).snapshot;
  return new Configuration({ catalog, layers: [...layers, { source: 'init', settings }] });
}

function chooseKernels(configuration: Configuration): void {
  const supported = supportedInstructionSets();
  const wanted = configuration.core('mpi_instruction_set');
  const chosen = wanted === 'auto' ? supported[supported.length - 1] : wanted;
  if (!supported.includes(chosen)) {
    throw new MpiError('ERR_CONFIG', {
      problem: `${configuration.describe('mpi_instruction_set')}, which this CPU lacks`,
      remedy: `It has ${supported.join(', ')}.`,
    });
  }
  useInstructionSet(chosen);
}

const JOINED = Symbol.for('tsmpi.joined');

/** Two builds would each take the other's messages from the launcher. */
function claimRank(): void {
  const holder = globalThis as { [JOINED]?: boolean };
  if (holder[JOINED])
    throw new MpiError('ERR_COMM', { problem: 'this rank has joined its job already' });
  holder[JOINED] = true;
}

function requireSharedMemory(): void {
  const reason = whyPortable();
  if (reason === undefined || inheritedReason !== undefined) return;
  throw new MpiError('ERR_CONFIG', {
    problem: `this rank was not started in the portable mode, but needs it, since ${reason}`,
    remedy: 'Such ranks must be threads of one process: use tsmpi run --config portable.',
  });
}

async function joinJob(configuration: Configuration): Promise<Services> {
  const boots = (await loadCandidates(configuration, 'boot')) as Candidate<
    BootContext,
    BootModule
  >[];
  const boot = openBest('boot', boots, { env: process.env }).module;
  if (boot.size > 1) requireSharedMemory();
  else if (launcherLink() === undefined) prepareAddons();
  return createServices(boot, configuration);
}

/** Brings a rank up: configuration, boot, transports, PML, collectives. Returns the world. */
export async function start(options: unknown): Promise<Communicator> {
  let joined: Job | undefined = undefined;
  reportUncaughtPlainly(() => joined);
  claimRank();
  const configuration = await configure(options);
  if (configuration.core('mpi_portable')) choosePortable(PORTABLE_BY_CHOICE);
  chooseKernels(configuration);
  const services = await joinJob(configuration);
  joined = services.job;

  const container = await createContainer(configuration, services);
  const btl = container.get(BtlSelector);
  const coll = container.get(CollSelector);
  const osc = container.get(OscSelector);
  const routes = await btl.connect();
  const detectsDeadlock = configuration.core('mpi_detect_deadlock');
  const isWatched = detectsDeadlock && services.job.localRanks.length < services.job.size;
  const network = isWatched ? new WatchedNetwork(routes, services) : undefined;
  const pml = await container
    .get(PmlSelector)
    .open(network?.routes ?? routes, (name) => btl.exchangeWithEndpoints(name));
  const watchdog = new Watchdog(services, {
    detectsDeadlock,
    network,
    meetings: () => coll.meetings(),
    patience: configuration.core('mpi_patience'),
    advice: configuration.core('mpi_check') ? CHECKED_DEADLOCK_ADVICE : DEADLOCK_ADVICE,
    unmatched: () => pml.unmatched?.() ?? [],
  });
  services.progress.watchdog = watchdog;
  const runtime = new Runtime(services, { btl, pml, coll, osc }, watchdog, configuration);
  const { rank, size } = services.job;
  const world = new Communicator(runtime, { members: [...Array(size).keys()], rank }, 0);
  await coll.requireSameOffers();
  // Last, since V8 passes over its code caches once a flag has changed.
  if (configuration.core('mpi_defer_optimization')) await deferOptimization(services.job);
  finalizeAtExit(runtime);
  return world;
}
