// A TypeScript loader costs every rank a thread, some 250 ms and tens of megabytes. So the launcher
// compiles each module of the program to a file of its own, which plain Node then runs.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { threadId } from 'node:worker_threads';
import { build, type Plugin } from 'esbuild';
import { cachePath } from '../base/package-root.js';
import { isTypeScript } from '../mca/import-module.js';
import { isWrittenAsModule } from './module-syntax.js';

/** Signs that a module may load others, TypeScript perhaps, which cannot be known beforehand. */
const LOADS_AT_RUN_TIME =
  /\bimport\s*\(|\bimport\.meta\b(?!\.(url|dirname|filename)\b)|\b(createRequire|worker_threads|child_process)\b|["'](node:)?cluster["']/;

/** Named after the source, so that the cache does not grow with each edit. */
function compiledPath(source: string): string {
  return cachePath('programs', `${createHash('sha256').update(source).digest('hex')}.mjs`);
}

/** Points each import at a file by its full URL, since the output lies far from the source. */
function linkImports(onTypeScript: (path: string) => void): Plugin {
  const NESTED = 'nested';
  return {
    name: 'link-imports',
    setup(bundler) {
      bundler.onResolve({ filter: /./ }, async ({ path, kind, resolveDir, pluginData }) => {
        if (kind === 'entry-point' || pluginData === NESTED) return undefined;
        if (isBuiltin(path)) return { path, external: true };
        const found = await bundler.resolve(path, { kind, resolveDir, pluginData: NESTED });
        const isSource = isTypeScript(found.path);
        const isPackage = /^[@\w]/.test(path) && /\.[cm]?js$/.test(found.path);
        // The program's own JavaScript may import TypeScript in turn.
        if (found.suffix || !(isSource || isPackage)) throw new Error(`${path} needs the loader`);
        if (isSource) onTypeScript(found.path);
        const file = isSource ? compiledPath(found.path) : found.path;
        return { path: pathToFileURL(file).href, external: true };
      });
    },
  };
}

async function compileModule(source: string, onImport: (path: string) => void): Promise<void> {
  const text = readFileSync(source, 'utf8');
  if (source.endsWith('.cts') || !isWrittenAsModule(text) || LOADS_AT_RUN_TIME.test(text)) {
    throw new Error(`${source} needs the loader`);
  }
  const outfile = compiledPath(source);
  const { outputFiles } = await build({
    entryPoints: [source],
    outfile,
    write: false,
    bundle: true,
    treeShaking: false,
    keepNames: true,
    format: 'esm',
    platform: 'node',
    target: `node${process.versions.node}`,
    // Resolve as Node does, not as a bundler does.
    conditions: ['module-sync', 'node-addons'],
    mainFields: ['main'],
    sourcemap: 'inline',
    logLevel: 'silent',
    define: {
      'import.meta.url': JSON.stringify(pathToFileURL(source).href),
      'import.meta.filename': JSON.stringify(source),
      'import.meta.dirname': JSON.stringify(dirname(source)),
    },
    plugins: [linkImports(onImport)],
  });
  // Another job may be reading the file.
  const draft = `${outfile}.${process.pid}.${threadId}`;
  writeFileSync(draft, outputFiles[0].contents);
  renameSync(draft, outfile);
}

/** Returns the file to run in place of `program`, or nothing if the ranks need the loader. */
export async function precompile(program: string): Promise<string | undefined> {
  try {
    mkdirSync(cachePath('programs'), { recursive: true, mode: 0o700 });
    const main = realpathSync(program);
    const found = new Set([main]);
    for (let done = 0; done < found.size;) {
      const batch = [...found].slice(done);
      done = found.size;
      await Promise.all(batch.map((source) => compileModule(source, (path) => found.add(path))));
    }
    return compiledPath(main);
  } catch {
    // The loader copes with all of these cases, and reports a fault in the program itself.
    return undefined;
  }
}
