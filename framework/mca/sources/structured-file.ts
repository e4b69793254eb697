import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { MpiError, show } from '../../base/errors.js';
import { isRecord } from '../../base/records.js';
import { type Layer, type PluginReference, settingsOf, type Source } from '../layer.js';
import { withKnownKeys } from '../rules.js';
import { packagePath } from '../../base/package-root.js';
import { promisingFolders } from './places.js';
import { unreadable } from './text.js';
import { resolvePlugin } from './plugins.js';

export const CONFIG_FORMAT_VERSION = 1;

/** The build writes the shipped configuration here, as its text and as that parses. */
export const PARSED_DEFAULT = packagePath('dist', 'default.json');

const KEYS = ['$schema', 'version', 'plugins', 'mca', 'rules'];

function listAt(fields: Record<string, unknown>, key: string, origin: string): unknown[] {
  const list = fields[key] ?? [];
  if (Array.isArray(list)) return list;
  const problem = `${key} is ${show(list)}, which is not a list`;
  throw new MpiError('ERR_CONFIG', { problem, origin });
}

function pluginOf(spec: unknown, file: string): PluginReference {
  if (typeof spec === 'string' && spec.trim() !== '')
    return resolvePlugin(spec.trim(), dirname(file), file);
  const problem = `plugins holds ${show(spec)}, which is not a path or a package name`;
  throw new MpiError('ERR_CONFIG', { problem, origin: file });
}

function toLayer(content: unknown, origin: string, source: Source): Layer {
  if (content === undefined || content === null) return { source, settings: [] };
  if (!isRecord(content)) {
    const problem = `the configuration is ${show(content)}, not a map of plugins, mca and rules`;
    const remedy = 'A file of "name = value" or "--mca" lines must end in .conf or .tune.';
    throw new MpiError('ERR_CONFIG', {
      problem,
      origin,
      remedy: typeof content === 'string' ? remedy : undefined,
    });
  }
  const fields = withKnownKeys(content, KEYS, origin);
  if (Number(fields.version ?? CONFIG_FORMAT_VERSION) !== CONFIG_FORMAT_VERSION) {
    throw new MpiError('ERR_CONFIG', {
      problem: `the format version is ${show(fields.version)}`,
      origin,
      remedy: `This tsmpi reads version ${CONFIG_FORMAT_VERSION}; a later one needs a newer tsmpi.`,
    });
  }
  return {
    source,
    settings: settingsOf(fields.mca, origin),
    rules: listAt(fields, 'rules', origin).map((rule, index) => ({
      fields: rule,
      origin: `${origin}, rule ${index + 1}`,
    })),
    plugins: listAt(fields, 'plugins', origin).map((spec) => pluginOf(spec, origin)),
  };
}

/** Reads a JSON, YAML, JavaScript or TypeScript configuration. */
export async function readStructuredFile(path: string, source: Source): Promise<Layer> {
  const { parseFile } = await import('./explorer.js');
  return toLayer(await parseFile(path), path, source);
}

export async function readShippedFile(path: string): Promise<Layer> {
  const { text, content } = JSON.parse(readFileSync(PARSED_DEFAULT, 'utf8')) as Record<
    string,
    unknown
  >;
  const isAsBuilt = text === readFileSync(path, 'utf8');
  return isAsBuilt ? toLayer(content, path, 'shipped') : readStructuredFile(path, 'shipped');
}

/** Looks from `directory` up to the root of its project. */
export async function findProjectFile(directory: string): Promise<Layer> {
  for (const folder of promisingFolders(directory)) {
    const { searchFolder } = await import('./explorer.js');
    const found = await searchFolder(folder).catch((cause: unknown) => {
      throw unreadable(directory, cause);
    });
    if (found !== null) return toLayer(found.config, found.filepath, 'project');
  }
  return { source: 'project', settings: [] };
}
