import { type BootContext, type BootModule } from '../boot/contract.js';
import { launcherLink } from '../boot/launcher-link.js';
import { BtlSelector } from '../btl/selector.js';
import { CollSelector } from '../coll/selector.js';
import { type Candidate, loadCandidates, openBest } from '../mca/candidate.js';
import { Configuration } from '../mca/configuration.js';
import { isRecord, settingsOf } from '../mca/layer.js';
import { withKnownKeys } from '../mca/rules.js';
import type { Services } from '../mca/services.js';
import { MpiError, show } from '../mpi/errors.js';
import { native } from '../native/binding.js';
import { supportedInstructionSets, useInstructionSet } from '../native/kernels.js';
import { guardTransfers } from '../native/transfer-guard.js';
import { PmlSelector } from '../pml/selector.js';
import { createContainer } from './container.js';
import { Runtime } from './runtime.js';
import { createServices } from './services.js';

const USAGE_STATUS = 2;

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

async function joinJob(configuration: Configuration): Promise<Services> {
  const boots = (await loadCandidates(configuration, 'boot')) as Candidate<
    BootContext,
    BootModule
  >[];
  const boot = openBest('boot', boots, { env: process.env }).module;
  return createServices(boot, configuration);
}

/** A bad configuration that ends the program gives the same status wherever it is found. */
function exitWithUsageStatusOnBadConfiguration(): void {
  process.on('uncaughtExceptionMonitor', (error) => {
    const isFatal = process.listenerCount('uncaughtException') === 0;
    if (isFatal && error instanceof MpiError && error.code === 'ERR_CONFIG') {
      process.once('exit', () => (process.exitCode = USAGE_STATUS));
    }
  });
}

/** Brings a rank up: configuration, boot, transports, PML, collectives. */
export async function start(options: unknown): Promise<Runtime> {
  exitWithUsageStatusOnBadConfiguration();
  native();
  guardTransfers();
  const configuration = await configure(options);
  chooseKernels(configuration);
  const services = await joinJob(configuration);

  const container = await createContainer(configuration, services);
  const btl = container.get(BtlSelector);
  const coll = container.get(CollSelector);
  const pml = await container.get(PmlSelector).open(await btl.connect());
  const runtime = new Runtime(services, { btl, pml, coll });

  // A rank that fails must not say goodbye: its peers would report its exit in place of its error.
  process.on('exit', (status) => {
    if (status === 0) runtime.finalize();
  });
  return runtime;
}
