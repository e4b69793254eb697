import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { MpiError, show } from '../../base/errors.js';
import { isRecord } from '../../base/records.js';
import type { PluginReference } from '../layer.js';
import { tidyText } from './text.js';

const IMPORT_CONDITIONS = ['node', 'import', 'module-sync', 'default'];
/** Those that `require.resolve` does not try by itself. */
const FURTHER_ENDINGS = ['', '/index'].flatMap((stem) =>
  ['.mjs', '.cjs', '.ts', '.mts'].map((ending) => stem + ending),
);

function importTarget(exports: unknown): string | undefined {
  if (typeof exports === 'string') return exports;
  if (!isRecord(exports)) return undefined;
  return Object.entries(exports)
    .filter(([key]) => key === '.' || IMPORT_CONDITIONS.includes(key))
    .map(([, target]) => importTarget(target))
    .find((target) => target !== undefined);
}

/** `require.resolve` ignores the `exports` of a folder, and refuses those for `import` alone. */
function exportedEntry(folder: string): string {
  const manifest = tidyText(readFileSync(join(folder, 'package.json'), 'utf8'));
  const target = importTarget((JSON.parse(manifest) as { exports?: unknown }).exports);
  if (target === undefined) throw new Error(`${folder} exports nothing to import`);
  return realpathSync(join(folder, target));
}

/** The ways in which `spec` may name a file, best first. Each throws if it does not apply. */
function lookups(spec: string, directory: string): (() => string)[] {
  if (spec.startsWith('file:')) return [() => realpathSync(fileURLToPath(spec))];
  const require = createRequire(join(directory, 'package.json'));
  const path = resolve(directory, spec);
  const installed = (require.resolve.paths(spec) ?? []).map((modules) => resolve(modules, spec));
  return [
    ...installed
      .filter(existsSync)
      .slice(0, 1)
      .map((folder) => () => exportedEntry(folder)),
    () => require.resolve(spec),
    () => exportedEntry(path),
    ...['', ...FURTHER_ENDINGS].map((ending) => () => require.resolve(path + ending)),
  ];
}

/** Finds a plugin by path or package name, from the directory where it was named. */
export function resolvePlugin(spec: string, directory: string, origin: string): PluginReference {
  for (const lookup of lookups(spec, directory)) {
    try {
      const file = lookup();
      if (existsSync(file)) return { url: pathToFileURL(file).href, origin };
    } catch {
      // Try the next.
    }
  }
  throw new MpiError('ERR_CONFIG', {
    problem: `the plugin ${show(spec)} is neither a file nor a package as seen from ${directory}`,
    origin,
    remedy: 'Check the path, or install and build the package.',
  });
}
