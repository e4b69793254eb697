import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packagePath } from '../base/package-root.js';

const HANDED_TO = Symbol.for('tsmpi.commandHandedFor');
const holder = globalThis as { [HANDED_TO]?: 'folder' | 'program' };

function rootSeenFrom(folder: string): string | undefined {
  try {
    return dirname(createRequire(join(resolve(folder), 'index.js')).resolve('tsmpi/package.json'));
  } catch {
    return undefined;
  }
}

/**
 * Gives the whole command to the tsmpi that a folder's programs import, if that is not this one.
 * The working directory is asked first, and the program has the last word. Returns whether it did.
 */
export async function handToOwnCopy(
  folder: string,
  reason: 'folder' | 'program',
): Promise<boolean> {
  if (holder[HANDED_TO] === 'program' || holder[HANDED_TO] === reason) return false;
  const root = rootSeenFrom(folder);
  const command = root && join(root, 'dist', 'cli.js');
  if (!command || root === packagePath() || !existsSync(command)) return false;
  holder[HANDED_TO] = reason;
  // With a query, since that module may be the one that began all this.
  await import(`${pathToFileURL(command).href}?${reason}`);
  return true;
}
