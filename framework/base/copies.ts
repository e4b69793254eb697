// One thread may import tsmpi from several folders: its own, a library's, a plugin's.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export interface Copy {
  /** Equal for copies whose code is. */
  readonly build: string;
  readonly root: string;
  /** Its loader's, which later copies of that build use too. */
  readonly host: unknown;
}

const COPIES = Symbol.for('tsmpi.copies');
/** The first copy of each build. */
export const copies = ((globalThis as { [COPIES]?: Copy[] })[COPIES] ??= []);

export function versionAt(root: string): string {
  return (JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as { version: string })
    .version;
}

export function describeCopies(roots: readonly string[]): string {
  const places = roots.map((root) => `${versionAt(root)} at ${root}`).join(' and ');
  return `Different builds of tsmpi are loaded, which cannot work together: ${places}. Install one version in all these places.`;
}
