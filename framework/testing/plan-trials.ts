import { resolve } from 'node:path';
import { MpiError, show } from '../base/errors.js';
import { type OperationName, OPERATIONS } from '../base/operations.js';
import { suggest } from '../base/suggest.js';
import { type CollCandidate, CollTable } from '../coll/table.js';
import { MAX_RANKS } from '../launcher/requirements.js';
import { Candidate } from '../mca/candidate.js';
import { type CatalogEntry, labelOf, parameterName } from '../mca/catalog.js';
import type { Configuration } from '../mca/configuration.js';
import { type McaSettings, settingsOf } from '../mca/layer.js';
import { loadConfiguration } from '../mca/sources/index.js';
import { resolvePlugin } from '../mca/sources/plugins.js';
import { imagineCommunicator, imagineServices } from '../runtime/imagined-job.js';
import type { JobOptions } from './on-ranks.js';
import { type SuiteName, SUITES } from './suites/index.js';
import { type ConformanceOptions, ranksOf, splitOptions, type Trial } from './trial.js';

/** The preset whose components do whatever the subject does not. */
const BASELINE = 'minimal';
/** A missing wait shows only in a send that waits for its receive, and the cases are of modest size. */
const EARLY_RENDEZVOUS = { btl_sm_eager_limit: '12k' };

function configure({ mca, config, plugins, env, cwd }: JobOptions): Promise<Configuration> {
  return loadConfiguration({
    settings: settingsOf(mca, 'the options of verify'),
    configs: [config ?? []].flat(),
    plugins,
    env: { ...process.env, ...env },
    cwd: resolve(cwd ?? '.'),
  });
}

function isSuite(name: string): name is SuiteName {
  return Object.hasOwn(SUITES, name);
}

function pluginUrl(spec: string, { cwd = '.' }: JobOptions): string | undefined {
  try {
    return resolvePlugin(spec, resolve(cwd), 'verify').url;
  } catch {
    return undefined;
  }
}

/** The components of the plugin at `url`, or else those that `spec` names as `coll/basic` or `basic`. */
function subjectsOf(
  spec: string,
  url: string | undefined,
  catalog: readonly CatalogEntry[],
): CatalogEntry[] {
  const entries = catalog.filter((entry) =>
    url ? entry.url === url : labelOf(entry) === spec || entry.name === spec,
  );
  if (entries.length > 0) return entries;
  const problem = `${show(spec)} is not a file, a package or a component`;
  const remedy = /^\.*\//.test(spec) ? 'Check the path.' : suggest(spec, catalog.map(labelOf));
  throw new MpiError('ERR_CONFIG', { problem, remedy });
}

/** The settings that give the component every call that it takes. */
async function selectionOf(entry: CatalogEntry, job: JobOptions): Promise<McaSettings> {
  const { framework, name, wraps } = entry;
  if (wraps) return { [parameterName(entry, 'enable')]: true };
  // Whoever gives the list has chosen for themselves.
  if (job.mca?.[framework] !== undefined) return {};
  const baseline = await configure({ ...job, config: [BASELINE, job.config ?? []].flat() });
  const others = baseline
    .componentsOf(framework)
    .filter((other) => !other.wraps && baseline.demands(other) && other.name !== name);
  const highest = Math.max(0, ...others.map((other) => baseline.priorityOf(other)));
  const companions = framework === 'pml' ? [] : others.map((other) => other.name);
  return {
    ...(framework === 'coll' && EARLY_RENDEZVOUS),
    [framework]: [name, ...companions],
    [parameterName(entry, 'priority')]: highest + 1,
  };
}

/** What a collective component offers on a communicator of any size up to `ranks`. */
async function operationsOf(
  candidate: CollCandidate,
  configuration: Configuration,
  ranks: number,
): Promise<OperationName[]> {
  const services = await imagineServices(configuration, ranks);
  const offered = new Set<OperationName>();
  for (let size = 1; size <= ranks; size++) {
    const table = new CollTable(
      { candidates: [candidate], services, configuration },
      imagineCommunicator(services, size),
    );
    for (const operation of table.operationsOf(candidate)) offered.add(operation);
  }
  if (offered.size > 0) return OPERATIONS.filter((operation) => offered.has(operation));
  throw new MpiError('ERR_CONFIG', {
    problem: `${labelOf(candidate.entry)} offers no collective on 1 to ${ranks} ranks`,
    remedy: `If it declines, --mca coll_base_verbose true prints why. A module's keys may be ${OPERATIONS.join(', ')}.`,
  });
}

async function trialOf(entry: CatalogEntry, options: Pick<Trial, 'job' | 'suite'>): Promise<Trial> {
  const { framework, name, wraps } = entry;
  const { job, suite } = options;
  const subject = labelOf(entry);
  if (!isSuite(framework)) {
    throw new MpiError('ERR_CONFIG', {
      problem: `${subject} cannot be verified: ${framework} has no suite`,
    });
  }
  const selection = await selectionOf(entry, job);
  const configuration = await configure({ ...job, mca: { ...selection, ...job.mca } });
  const candidate = await Candidate.of(entry, configuration);
  const obstacle = candidate.unavailable?.reason ?? configuration.exclusionOf(entry);
  if (obstacle !== undefined) {
    throw new MpiError('ERR_CONFIG', { problem: `${subject} cannot run here: ${obstacle}` });
  }

  // A wrapper and a lone PML get every call, and need not keep a counter to prove it.
  const component = wraps || (framework === 'pml' && entry.proof.length === 0) ? undefined : name;
  // Whoever sets the component's own parameters may have switched its mechanism off.
  const needsProof = Object.keys(entry.params).every(
    (key) =>
      key === 'priority' || configuration.get(parameterName(entry, key)).source === 'default',
  );
  const trial: Trial = {
    framework,
    subject,
    job,
    selection,
    suite: { ...suite, component, needsProof },
  };
  if (framework !== 'coll' || wraps || suite.operations || suite.only) return trial;
  const operations = await operationsOf(candidate as CollCandidate, configuration, ranksOf(trial));
  return { ...trial, suite: { ...trial.suite, operations } };
}

function checkRanks(framework: string, ranks: number | undefined): void {
  const fewest = isSuite(framework) ? SUITES[framework].fewestRanks : 1;
  if (ranks === undefined || (Number.isInteger(ranks) && ranks >= fewest && ranks <= MAX_RANKS))
    return;
  const problem = `ranks is ${show(ranks)}, and the ${framework} suite takes ${fewest} to ${MAX_RANKS}`;
  throw new MpiError('ERR_CONFIG', { problem });
}

/** One trial for each component that `spec` names. A framework's name takes the selection as it is. */
export async function planTrials(spec: string, options: ConformanceOptions): Promise<Trial[]> {
  const { job, suite } = splitOptions(options);
  if (isSuite(spec)) {
    checkRanks(spec, job.ranks);
    return [{ framework: spec, subject: spec, job, suite }];
  }
  const url = pluginUrl(spec, job);
  const plugins = url ? [...(job.plugins ?? []), spec] : job.plugins;
  const { catalog } = (await configure({ ...job, plugins })).snapshot;
  const trials: Trial[] = [];
  for (const entry of subjectsOf(spec, url, catalog)) {
    checkRanks(entry.framework, job.ranks);
    trials.push(await trialOf(entry, { job: { ...job, plugins }, suite }));
  }
  return trials;
}
