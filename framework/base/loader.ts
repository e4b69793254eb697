// Runs the scripts of the build. Unlike an import it needs no await, and it uses V8's code cache.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Script } from 'node:vm';
import { copies } from './copies.js';
import { globals } from './globals.js';
import { moduleUrl, packagePath, SCRIPT_FOLDER } from './package-root.js';

type Exports = Record<string, unknown>;

/** The build puts a digest of the scripts here. */
const BUILD = 'tsmpi:build';

const own = {
  url: moduleUrl('loader'),
  require: createRequire(moduleUrl('loader')),
  import: (specifier: string): Promise<unknown> => import(specifier),
  load: loadScript,
  globals,
};
const earlier = copies.find(({ build }) => build === BUILD);
if (earlier === undefined) copies.push({ build: BUILD, root: packagePath(), host: own });

/**
 * What a script is called with. The build puts these in place of its imports. Copies of one build
 * share it, and so their classes, their addon and their job.
 */
export const host = (earlier?.host ?? own) as typeof own;

const loaded = new Map<string, Exports>();

export function compile(name: string, source: string, cachedData?: Buffer): Script {
  // Unlike `+`, this copies: a cache would keep the whole path from which `name` was cut.
  return new Script(source, { filename: [SCRIPT_FOLDER, name].join(''), cachedData });
}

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
    const script = compile(
      name,
      readFileSync(packagePath('dist', name), 'utf8'),
      readCodeCache(name),
    );
    exports = (script.runInThisContext() as (given: typeof host) => Exports)(host);
    loaded.set(name, exports);
  }
  return exports;
}
