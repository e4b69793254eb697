import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

// The package resolves its own name, which holds for the sources and for the bundle alike.
const root = dirname(createRequire(import.meta.url).resolve('tsmpi/package.json'));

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
