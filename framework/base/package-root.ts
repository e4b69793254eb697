import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

/** This code lies in one of two folders, as a source or in the build. */
function findRoot(url: string | undefined): string {
  const path = url?.startsWith('file:') ? fileURLToPath(url) : '';
  const found = /^(.*)[\\/](?:framework|dist)[\\/]/s.exec(path)?.[1];
  const isOurs = (name: string): boolean => existsSync(join(found!, name));
  if (found !== undefined && ['dist/thread-rank.js', 'framework/contract.ts'].some(isOurs))
    return found;
  throw new Error(
    'tsmpi has been bundled, but must load its own files. Mark it as external: --external:tsmpi for esbuild, `external` for Rollup and Vite, `externals` for webpack.',
  );
}

const root = findRoot(import.meta.url);

/** The URL of one of the build's entry points. */
export function moduleUrl(name: string): string {
  return pathToFileURL(packagePath('dist', `${name}.js`)).href;
}

/** A place in the user's cache, for what tsmpi compiles on this machine. */
export function cachePath(...segments: string[]): string {
  return resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tsmpi', ...segments);
}

export function packagePath(...segments: string[]): string {
  return join(root, ...segments);
}

/** How a stack names the build's scripts. It is no path, since a code cache keeps the name from the build. */
export const SCRIPT_FOLDER = 'tsmpi/dist/';

/** Whether an import has failed because tsmpi is not installed beside the importer. */
export function cannotFindTsmpi(error: unknown): boolean {
  return /^Cannot find (package 'tsmpi'|module 'tsmpi['/])/.test(
    String((error as Error | undefined)?.message),
  );
}
