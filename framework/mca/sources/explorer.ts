// cosmiconfig and its parsers, which are loaded only if there is a file for them.
import { readFileSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  cosmiconfig,
  type CosmiconfigResult,
  defaultLoaders,
  type Loader,
  type PublicExplorer,
} from 'cosmiconfig';
import { messageOf } from '../../base/errors.js';
import { packagePath } from '../../base/package-root.js';
import { isRecord } from '../../base/records.js';
import { importModule } from '../import-module.js';
import { MANIFEST, OWN_FILES } from './places.js';
import { readText, tidyText, unreadable } from './text.js';

function parsing(parse: Loader): Loader {
  return (path, text) => {
    try {
      return text.trim() === '' ? null : parse(path, text);
    } catch (cause) {
      // Text pasted from a web page has them, and the parser's excerpt cannot show them.
      const line = text.split('\n').findIndex((content) => content.includes('\u00A0')) + 1;
      if (line === 0) throw cause;
      throw new Error(`line ${line} has a no-break space. ${messageOf(cause)}`, { cause });
    }
  };
}

/** The stock TypeScript loader needs the typescript package and writes beside the file. */
async function loadProgram(path: string, text: string): Promise<unknown> {
  if (text.trim() === '') return null;
  if (readFileSync(path).includes(0)) throw new Error('it is UTF-16, and Node runs only UTF-8');
  const exported = await importModule(pathToFileURL(path).href);
  if (exported === undefined) throw new Error('it has no default export');
  return exported;
}

const PARSERS: Record<string, Loader> = {
  '.json': parsing(defaultLoaders['.json']),
  '.yaml': parsing(defaultLoaders['.yaml']),
  '.yml': parsing(defaultLoaders['.yaml']),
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

/** What a file says to tsmpi: all of it, or the `tsmpi` key of a package.json. */
async function parse(path: string, read: () => string): Promise<unknown> {
  try {
    const content: unknown = await parserFor(path)(path, read());
    const own = basename(path) === MANIFEST && isRecord(content) ? content.tsmpi : content;
    // cosmiconfig would merge the other file in, and its settings would show the wrong origin.
    if (isRecord(own) && '$import' in own) {
      throw new Error('$import is not supported; give --config once for each file');
    }
    return own;
  } catch (cause) {
    // Unwrapped, an ENOENT that a configuration throws would make the search pass over it.
    throw unreadable(path, cause);
  }
}

export function parseFile(path: string): Promise<unknown> {
  return parse(path, () => readText(path));
}

/** cosmiconfig has read the file as UTF-8, which it may not be. */
async function loadFound(path: string, asUtf8: string): Promise<unknown> {
  if (basename(path) !== MANIFEST) return parseFile(path);
  // A manifest serves other tools too, so the size limit is not ours to set.
  const read = (): string => (asUtf8.includes('\0') ? readText(path) : tidyText(asUtf8));
  return { tsmpi: await parse(path, read) };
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

function createExplorer(): PublicExplorer {
  const extensions = [...Object.keys(defaultLoaders), 'default'];
  return withoutMetaSearch(() =>
    cosmiconfig('tsmpi', {
      searchStrategy: 'none',
      searchPlaces: [MANIFEST, ...OWN_FILES],
      loaders: Object.fromEntries(extensions.map((extension) => [extension, loadFound])),
    }),
  );
}

export function searchFolder(folder: string): Promise<CosmiconfigResult> {
  return createExplorer().search(folder);
}
