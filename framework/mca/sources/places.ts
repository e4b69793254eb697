// Where a project keeps its configuration.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { MAX_FILE_BYTES, tooLarge } from './text.js';

export const MANIFEST = 'package.json';
export const OWN_FILES = [
  ...['json', 'yaml', 'yml'].map((extension) => `.tsmpirc.${extension}`),
  ...['js', 'mjs', 'cjs', 'ts'].map((extension) => `tsmpi.config.${extension}`),
];

function manifestMayConfigure(path: string): boolean {
  try {
    return 'tsmpi' in JSON.parse(readFileSync(path, 'utf8'));
  } catch {
    // It is in another encoding, or its fault is to be reported.
    return true;
  }
}

/** Those that may hold a configuration, from `start` up to the folder that has a package.json. */
export function* promisingFolders(start: string): Iterable<string> {
  for (let folder = resolve(start); ; folder = dirname(folder)) {
    const own = OWN_FILES.map((name) => join(folder, name)).filter((path) => existsSync(path));
    // cosmiconfig reads a file whole before a loader sees it.
    for (const path of own) if (statSync(path).size > MAX_FILE_BYTES) throw tooLarge(path);
    const manifest = join(folder, MANIFEST);
    const isRoot = existsSync(manifest);
    if (own.length > 0 || (isRoot && manifestMayConfigure(manifest))) yield folder;
    if (isRoot || folder === dirname(folder)) return;
  }
}
