import { basename, extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { cosmiconfig, defaultLoaders, type Loader, type PublicExplorer } from 'cosmiconfig';
import { MpiError, messageOf } from '../../mpi/errors.js';
import { packagePath } from '../../package-root.js';
import { importModule } from '../import-module.js';
import { isRecord } from '../layer.js';
import { isMisreadUtf16, readText, tidyText } from './text.js';

const SEARCH_PLACES = [
  'package.json',
  ...['json', 'yaml', 'yml'].map((extension) => `.tsmpirc.${extension}`),
  ...['js', 'mjs', 'cjs', 'ts'].map((extension) => `tsmpi.config.${extension}`),
];

/** cosmiconfig reads every file as UTF-8. Only UTF-16 is read again, because a pipe cannot be. */
function decoding(parse: Loader): Loader {
  return (path, content) => {
    const text = isMisreadUtf16(content) ? readText(path) : tidyText(content);
    return text.trim() === '' ? null : parse(path, text);
  };
}

/** The stock TypeScript loader needs the typescript package and writes beside the file. */
async function loadProgram(path: string, content: string): Promise<unknown> {
  if (isMisreadUtf16(content)) throw new Error('it is UTF-16, and Node runs only UTF-8');
  const exported = await importModule(pathToFileURL(path).href);
  if (exported === undefined) throw new Error('it has no default export');
  return exported;
}

const PARSERS: Record<string, Loader> = {
  '.json': decoding(defaultLoaders['.json']),
  '.yaml': decoding(defaultLoaders['.yaml']),
  '.yml': decoding(defaultLoaders['.yaml']),
  '.js': loadProgram,
  '.mjs': loadProgram,
  '.cjs': loadProgram,
  '.ts': loadProgram,
  '.mts': loadProgram,
};

function parserFor(path: string): Loader {
  const parser = PARSERS[extname(path).toLowerCase() || '.yaml'];
  if (parser !== undefined) return parser;
  throw new Error(`its name ends in none of .conf, .tune, ${Object.keys(PARSERS).join(', ')}`);
}

/** cosmiconfig would merge the other file in, and its settings would show the wrong origin. */
function refuseImports(path: string, content: unknown): void {
  const own = basename(path) === 'package.json' && isRecord(content) ? content.tsmpi : content;
  if (isRecord(own) && '$import' in own) {
    throw new Error('$import is not supported; give --config once for each file');
  }
}

export function unreadable(path: string, cause: unknown): MpiError {
  const problem = `the configuration cannot be read: ${messageOf(cause).trim()}`;
  return new MpiError('ERR_CONFIG', { problem, origin: path, cause });
}

async function load(path: string, text: string): Promise<unknown> {
  try {
    const content: unknown = await parserFor(path)(path, text);
    refuseImports(path, content);
    return content;
  } catch (cause) {
    // Unwrapped, an ENOENT that a configuration throws would make the search pass over it.
    throw unreadable(path, cause);
  }
}

/**
 * cosmiconfig first looks in the working directory for settings of its own, with its stock loaders,
 * and no option stops it. It would fail on a byte-order mark in package.json, and would run another
 * tool's .config/config.js. So for that synchronous moment it sees a folder that has neither.
 */
function withoutMetaSearch(create: () => PublicExplorer): PublicExplorer {
  const { cwd } = process;
  process.cwd = () => packagePath('configs');
  try {
    return create();
  } finally {
    process.cwd = cwd;
  }
}

/** A cosmiconfig explorer that finds and parses tsmpi's files. */
export function createExplorer(): PublicExplorer {
  const extensions = [...Object.keys(defaultLoaders), 'default'];
  return withoutMetaSearch(() =>
    cosmiconfig('tsmpi', {
      searchStrategy: 'project',
      searchPlaces: SEARCH_PLACES,
      loaders: Object.fromEntries(extensions.map((extension) => [extension, load])),
    }),
  );
}
