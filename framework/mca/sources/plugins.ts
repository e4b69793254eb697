import { createRequire } from 'node:module';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { MpiError, show } from '../../mpi/errors.js';
import type { PluginReference } from '../catalog.js';

/** Finds a plugin by path or package name, from the directory where it was named. */
export function resolvePlugin(spec: string, directory: string, origin: string): PluginReference {
  const require = createRequire(join(directory, 'package.json'));
  const path = resolve(directory, spec);
  const candidates = [spec, path, `${path}.ts`, join(path, 'index.ts')];
  for (const candidate of candidates) {
    try {
      const file = require.resolve(candidate);
      if (existsSync(file)) return { url: pathToFileURL(file).href, origin };
    } catch {
      // Try the next spelling.
    }
  }
  throw new MpiError('ERR_CONFIG', {
    problem: `the plugin ${show(spec)} is neither a file nor a package as seen from ${directory}`,
    origin,
  });
}
