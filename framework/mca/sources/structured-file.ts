import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { cosmiconfig, defaultLoaders, type Loader, type PublicExplorer } from 'cosmiconfig';
import { MpiError, messageOf, show } from '../../mpi/errors.js';
import { importModule } from '../import-module.js';
import { isRecord, type Layer, settingsOf, type Source } from '../layer.js';
import { withKnownKeys } from '../rules.js';
import { resolvePlugin } from './plugins.js';
import { readText } from './text.js';

export const CONFIG_FORMAT_VERSION = 1;

const KEYS = ['$schema', 'version', 'plugins', 'mca', 'rules'];
const SEARCH_PLACES = [
  'package.json',
  ...['json', 'yaml', 'yml'].map((extension) => `.tsmpirc.${extension}`),
  ...['js', 'mjs', 'cjs', 'ts'].map((extension) => `tsmpi.config.${extension}`),
];

/** cosmiconfig reads every file as plain UTF-8, so read it again. */
function decoding(loader: Loader): Loader {
  return (path) => {
    const text = readText(path);
    return text.trim() === '' ? null : loader(path, text);
  };
}

function explorer(): PublicExplorer {
  return cosmiconfig('tsmpi', {
    searchStrategy: 'project',
    searchPlaces: SEARCH_PLACES,
    loaders: {
      '.json': decoding(defaultLoaders['.json']),
      '.yaml': decoding(defaultLoaders['.yaml']),
      '.yml': decoding(defaultLoaders['.yaml']),
      noExt: decoding(defaultLoaders['.yaml']),
      // The stock loader needs the typescript package and writes beside the file.
      '.ts': (path) => importModule(pathToFileURL(path).href),
    },
  });
}

function listAt(fields: Record<string, unknown>, key: string, origin: string): unknown[] {
  const list = fields[key] ?? [];
  if (Array.isArray(list)) return list;
  const problem = `${key} is ${show(list)}, which is not a list`;
  throw new MpiError('ERR_CONFIG', { problem, origin });
}

function toLayer(content: unknown, origin: string, source: Source): Layer {
  if (content === undefined || content === null) return { source, settings: [] };
  if (!isRecord(content)) {
    const problem = `the configuration is ${show(content)}, not a map of plugins, mca and rules`;
    throw new MpiError('ERR_CONFIG', { problem, origin });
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
    plugins: listAt(fields, 'plugins', origin).map((spec) =>
      resolvePlugin(String(spec), dirname(origin), origin),
    ),
  };
}

async function read(
  source: Source,
  find: (explorer: PublicExplorer) => ReturnType<PublicExplorer['load']>,
  where: string,
): Promise<Layer> {
  let found;
  try {
    found = await find(explorer());
  } catch (cause) {
    const origin = (cause as { filepath?: string } | undefined)?.filepath ?? where;
    const problem = `the configuration cannot be read: ${messageOf(cause).trim()}`;
    throw new MpiError('ERR_CONFIG', { problem, origin, cause });
  }
  return toLayer(found?.config, found?.filepath ?? where, source);
}

/** Reads a JSON, YAML, JavaScript or TypeScript configuration. */
export function readStructuredFile(path: string, source: Source): Promise<Layer> {
  return read(source, (files) => files.load(path), path);
}

/** Looks from `directory` up to the root of its project. */
export function findProjectFile(directory: string): Promise<Layer> {
  return read('project', (files) => files.search(directory), directory);
}
