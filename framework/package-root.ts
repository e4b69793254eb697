import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

// The package resolves its own name, which holds for the sources and for the bundle alike.
const root = dirname(createRequire(import.meta.url).resolve('tsmpi/package.json'));

export function packagePath(...segments: string[]): string {
  return join(root, ...segments);
}
