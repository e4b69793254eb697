import { readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { MpiError, show } from '../../base/errors.js';
import { packagePath } from '../../base/package-root.js';
import { suggest } from '../../base/suggest.js';
import { readCatalog } from '../catalog.js';
import { Configuration } from '../configuration.js';
import { ENVIRONMENT_PREFIX, type Layer, type Setting, type Source } from '../layer.js';
import { normalizeName } from '../params.js';
import { readConfFile } from './conf-file.js';
import { unreadable } from './text.js';
import { resolvePlugin } from './plugins.js';
import { findProjectFile, readShippedFile, readStructuredFile } from './structured-file.js';

export interface ConfigurationRequest {
  /** The strongest settings: `--mca`, or the `mca` option of `launch`. */
  readonly settings?: readonly Setting[];
  /** Files or presets, strongest first. */
  readonly configs?: readonly string[];
  readonly plugins?: readonly string[];
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
}

function isFile(path: string): boolean {
  try {
    return !statSync(path).isDirectory();
  } catch {
    return false;
  }
}

function presetNames(): string[] {
  const files = readdirSync(packagePath('configs')).filter((file) => file.endsWith('.yaml'));
  return files.map((file) => file.replace(/\.yaml$/, ''));
}

function presetPath(name: string): string {
  return packagePath('configs', `${name}.yaml`);
}

async function readFile(path: string, source: Source): Promise<Layer> {
  if (!/\.(conf|tune)$/i.test(path)) return readStructuredFile(path, source);
  try {
    return readConfFile(path, source);
  } catch (cause) {
    throw unreadable(path, cause);
  }
}

/** `name` is a file, a preset, or several of those separated by commas. */
function locateConfigs(name: string, cwd: string, origin: string): string[] {
  if (isFile(resolve(cwd, name))) return [resolve(cwd, name)];
  if (presetNames().includes(name)) return [presetPath(name)];
  if (name.includes(',')) {
    return name.split(',').flatMap((part) => locateConfigs(part.trim(), cwd, origin));
  }
  throw new MpiError('ERR_CONFIG', {
    problem: `${show(name)} is neither a file nor a preset`,
    origin,
    remedy: suggest(name, presetNames()),
  });
}

function commandLineLayer(request: ConfigurationRequest, cwd: string): Layer {
  const { settings = [], plugins = [] } = request;
  const seen = new Map<string, unknown>();
  for (const { name, value, origin } of settings) {
    const key = normalizeName(name);
    if (seen.has(key) && seen.get(key) !== value) {
      const problem = `${name} is given twice, as ${show(seen.get(key))} and as ${show(value)}`;
      throw new MpiError('ERR_CONFIG', { problem, origin });
    }
    seen.set(key, value);
  }
  const references = plugins.map((spec) => resolvePlugin(spec, cwd, '--plugin'));
  return { source: 'command line', settings, plugins: references };
}

function environmentLayer(env: NodeJS.ProcessEnv, cwd: string): Layer {
  const settings = Object.entries(env)
    .filter(([variable, value]) => variable.startsWith(ENVIRONMENT_PREFIX) && value !== undefined)
    .map(([variable, value]) => ({
      name: variable.slice(ENVIRONMENT_PREFIX.length),
      value,
      origin: `the environment variable ${variable}`,
    }));
  const plugins = (env.TSMPI_PLUGINS ?? '')
    .split(',')
    .filter((spec) => spec.trim() !== '')
    .map((spec) => resolvePlugin(spec.trim(), cwd, 'the environment variable TSMPI_PLUGINS'));
  return { source: 'environment', settings, plugins };
}

function configPaths(configs: readonly string[], env: NodeJS.ProcessEnv, cwd: string): string[] {
  if (configs.length > 0) return configs.flatMap((name) => locateConfigs(name, cwd, '--config'));
  if (!env.TSMPI_CONFIG) return [];
  return locateConfigs(env.TSMPI_CONFIG, cwd, 'the environment variable TSMPI_CONFIG');
}

/** Reads every source but `init({ mca })`, which only a rank knows, and checks the result. */
export async function loadConfiguration(request: ConfigurationRequest): Promise<Configuration> {
  const { env = process.env, cwd = process.cwd(), configs = [] } = request;
  const userFile = join(env.HOME || homedir(), '.tsmpi', 'mca-params.conf');
  const layers = await Promise.all([
    commandLineLayer(request, cwd),
    environmentLayer(env, cwd),
    ...configPaths(configs, env, cwd).map((path) => readFile(path, 'config')),
    findProjectFile(cwd),
    ...(isFile(userFile) ? [readFile(userFile, 'user')] : []),
    readShippedFile(presetPath('default')),
  ]);
  const catalog = await readCatalog(layers.flatMap((layer) => layer.plugins ?? []));
  return new Configuration({ catalog, layers });
}
