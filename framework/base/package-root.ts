import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

// This code lies in one of two folders, as a source or in the build.
const [, root] = /^(.*)[\\/](?:framework|dist)[\\/]/s.exec(fileURLToPath(import.meta.url))!;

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
