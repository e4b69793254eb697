// Runs the scripts of the build. Unlike an import it needs no await, and it uses V8's code cache.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import { moduleUrl, packagePath } from './package-root.js';

type Exports = Record<string, unknown>;

/** What a script is called with. The build puts these in place of its imports. */
export const host = {
  url: moduleUrl('loader'),
  require: createRequire(moduleUrl('loader')),
  import: (specifier: string): Promise<unknown> => import(specifier),
  load: loadScript,
};

const loaded = new Map<string, Exports>();

/** V8 passes over a cache that another version of it wrote. */
export function codeCacheOf(name: string): string {
  return packagePath('dist', 'code-cache', `${name.replace('/', '-')}.${process.versions.v8}`);
}

function readCodeCache(name: string): Buffer | undefined {
  try {
    return readFileSync(codeCacheOf(name));
  } catch {
    return undefined;
  }
}

/** `name` is a path within dist. A script runs once in each thread. */
export function loadScript(name: string): Exports {
  let exports = loaded.get(name);
  if (exports === undefined) {
    const filename = packagePath('dist', name);
    const source = readFileSync(filename, 'utf8');
    const script = new Script(source, { filename, cachedData: readCodeCache(name) });
    exports = (script.runInThisContext() as (given: typeof host) => Exports)(host);
    loaded.set(name, exports);
  }
  return exports;
}
