import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, extname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  cosmiconfig,
  type CosmiconfigResult,
  defaultLoaders,
  type Loader,
  type PublicExplorer,
} from 'cosmiconfig';
import { MpiError, messageOf } from '../../base/errors.js';
import { packagePath } from '../../base/package-root.js';
import { isRecord } from '../../base/records.js';
import { importModule } from '../import-module.js';
import { MAX_FILE_BYTES, readText, tidyText, tooLarge } from './text.js';

const MANIFEST = 'package.json';
const OWN_FILES = [
  ...['json', 'yaml', 'yml'].map((extension) => `.tsmpirc.${extension}`),
  ...['js', 'mjs', 'cjs', 'ts'].map((extension) => `tsmpi.config.${extension}`),
];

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

export function unreadable(path: string, cause: unknown): MpiError {
  if (cause instanceof MpiError) return cause;
  // A parser's excerpt of the file goes below the sentence, where its caret still lines up.
  const [summary, ...excerpt] = messageOf(cause)
    .replace(/^\w+ Error in .*:\n/, '')
    .trim()
    .split('\n');
  const problem = `the configuration cannot be read: ${summary}`;
  const remedy = excerpt.length > 0 ? ['', ...excerpt].join('\n') : undefined;
  return new MpiError('ERR_CONFIG', { problem, origin: path, remedy, cause });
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

/** cosmiconfig reads a file whole before a loader sees it, so each folder is measured first. */
function refuseLargeFiles(folder: string): void {
  for (const path of OWN_FILES.map((name) => join(folder, name))) {
    if (existsSync(path) && statSync(path).size > MAX_FILE_BYTES) throw tooLarge(path);
  }
}

/** Finds the nearest configuration from `start` up to the folder that has a package.json. */
export async function searchProject(start: string): Promise<CosmiconfigResult> {
  const explorer = createExplorer();
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    refuseLargeFiles(folder);
    const found = await explorer.search(folder);
    const isRoot = existsSync(join(folder, MANIFEST)) || folder === dirname(folder);
    if (found !== null || isRoot) return found;
  }
}
