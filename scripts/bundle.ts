import { createHash } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, relative } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build, type BuildOptions, type Metafile, type Plugin } from 'esbuild';
import { globals } from '../framework/base/globals.js';
import { compile, codeCacheOf, loadScript } from '../framework/base/loader.js';
import { packagePath } from '../framework/base/package-root.js';
import { BUILT_IN, BUILT_IN_CATALOG, describeComponent } from '../framework/mca/catalog.js';
import type { Component } from '../framework/mca/component.js';
import { faultOfComponent } from '../framework/mca/declaration.js';
import { parseFile } from '../framework/mca/sources/explorer.js';
import { PARSED_DEFAULT } from '../framework/mca/sources/structured-file.js';
import { largeChunks } from './large-chunks.js';
import { COMPONENTS, KITS, manifest } from './layout.js';
import { linkEntry, linkScript, LOADER, withBuiltInModules } from './link.js';
import { copyVendored, vendored } from './vendor.js';

const COMMON = {
  absWorkingDir: packagePath(),
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  // No source maps: the rank of a TypeScript program would read them all as it starts.
  logLevel: 'warning',
} satisfies BuildOptions;

/** The modules that Node loads, by their paths within dist. All else is a script of the loader's. */
const ENTRIES: Record<string, string> = {
  index: 'framework/index.ts',
  gravel: 'framework/gravel.ts',
  pool: 'framework/pool.ts',
  worker: 'framework/pool/worker/main.ts',
  testing: 'framework/testing.ts',
  cli: 'framework/cli/main.ts',
  conformance: 'framework/testing/conformance-program.ts',
  'transfer-ranks': 'bench/model/measure/transfer-table.ts',
  'model-ranks': 'bench/model/measure/main.ts',
  'plugin/contract': 'framework/contract.ts',
  ...Object.fromEntries(KITS.map((kit) => [`plugin/${kit}`, `components/common/${kit}/index.ts`])),
};

const scriptOf = (component: string): string => `components/${component.replace('/', '-')}`;

function write(path: string, content: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

const CAPTURED_GLOBALS = {
  ...Object.fromEntries(Object.keys(globals).map((name) => [name, `$host.globals.${name}`])),
  'process.hrtime.bigint': '$host.globals.hrtime',
};

const forLoader: Plugin = {
  name: 'for-loader',
  setup(bundler) {
    bundler.onResolve({ filter: /base\/loader\.js$/ }, () => ({ path: LOADER, external: true }));
    bundler.onLoad({ filter: /reflect-metadata/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(/\bglobalThis\b/g, () => '$host.globals'),
    }));
    // A component finds its C beside its source, as an outside plugin does.
    bundler.onLoad({ filter: /\/components\/.*\.ts$/ }, ({ path }) => {
      const url = `new URL('${relative(packagePath('dist'), path)}', import.meta.url).href`;
      return {
        contents: readFileSync(path, 'utf8').replaceAll('import.meta.url', url),
        loader: 'ts',
      };
    });
  },
};

/** With every function compiled, so that no first call waits for the parser. */
function writeCodeCache(name: string, code: string): void {
  setFlagsFromString('--no-lazy');
  const script = compile(name, code);
  // A cache fits only the flags that are in force as it is made.
  setFlagsFromString('--lazy');
  write(codeCacheOf(name), script.createCachedData());
}

/** The core, the kits and the components. They share code, and each is loaded only if it is used. */
async function bundleLibrary(): Promise<{ metafile: Metafile; digest: string }> {
  const components = COMPONENTS.map((one) => [scriptOf(one), `components/${one}/index.ts`]);
  const options = {
    ...COMMON,
    entryPoints: { ...ENTRIES, ...Object.fromEntries(components) },
    outdir: 'dist',
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    conditions: ['tsmpi-source'],
    // cosmiconfig asks for TypeScript in a loader that is not used.
    external: [...Object.keys(manifest.dependencies), 'typescript'],
    define: CAPTURED_GLOBALS,
    plugins: [forLoader, vendored],
  } satisfies BuildOptions;
  const plugins = [await largeChunks(options), ...options.plugins];
  const { outputFiles, metafile } = await build({
    ...options,
    plugins,
    metafile: true,
    write: false,
  });
  const hash = createHash('sha256');
  for (const { path, text } of outputFiles) {
    const name = relative(packagePath('dist'), path);
    const isEntry = name.replace(/\.js$/, '') in ENTRIES;
    const code = isEntry ? linkEntry(text, name) : linkScript(text, name);
    write(path, code);
    if (!isEntry) writeCodeCache(name, code);
    hash.update(code);
  }
  return { metafile, digest: hash.digest('hex') };
}

async function writeLoader(digest: string): Promise<void> {
  const entryPoints = ['framework/base/loader.ts'];
  const { outputFiles } = await build({ ...COMMON, entryPoints, write: false });
  const code = outputFiles[0].text.replace('tsmpi:build', digest);
  write(packagePath('dist', 'loader.js'), withBuiltInModules(code));
}

async function writeParsedDefault(): Promise<void> {
  const path = packagePath('configs', 'default.yaml');
  const parsed = { text: readFileSync(path, 'utf8'), content: await parseFile(path) };
  write(PARSED_DEFAULT, JSON.stringify(parsed));
}

/** `tsmpi/plugin` is the contract and every kit. */
function writePluginEntry(): void {
  const lines = (specifiers: string[]): string =>
    specifiers.map((specifier) => `export * from '${specifier}';\n`).join('');
  const parts = ['contract', ...KITS];
  write(packagePath('dist', 'plugin.js'), lines(parts.map((part) => `./plugin/${part}.js`)));
  write(packagePath('dist', 'plugin.d.ts'), lines(parts.map((part) => `tsmpi/plugin/${part}`)));
}

function writeCatalog(): void {
  const entries = COMPONENTS.map((folder) => {
    const script = `${scriptOf(folder)}.js`;
    const component = loadScript(script).default;
    const fault = faultOfComponent(component);
    if (fault !== undefined) throw new Error(`components/${folder}: ${fault}`);
    return describeComponent(component as Component, BUILT_IN + script);
  });
  write(BUILT_IN_CATALOG, JSON.stringify(entries));
}

/** Libraries that are bundled keep their licences. */
function writeLicences(...bundles: Metafile[]): void {
  const folders = bundles
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const notices = [...new Set(folders)].sort().flatMap((folder) =>
    readdirSync(packagePath(folder))
      .filter((file) => /^licen[cs]e/i.test(file))
      .map(
        (file) =>
          `${folder.split('node_modules/').pop()}\n\n${readFileSync(packagePath(folder, file), 'utf8')}`,
      ),
  );
  writeFileSync(packagePath('dist', 'THIRD-PARTY-LICENSES.txt'), notices.join('\n\n---\n\n'));
}

/** The benchmark's driver, with the libraries that only it uses, and the programs that it times. */
async function bundleBench(): Promise<Metafile> {
  const outdir = 'dist/bench';
  rmSync(packagePath(outdir), { recursive: true, force: true });
  cpSync(packagePath('bench', 'peers'), packagePath(outdir, 'peers'), { recursive: true });
  const programs = ['tsmpi', 'limit', 'node-messaging', 'idle', 'pools', 'pool-tasks'];
  const entryPoints = programs.map((name) => `bench/ranks/${name}.ts`);
  await build({ ...COMMON, entryPoints, outdir, external: ['tsmpi'] });
  const { metafile } = await build({
    ...COMMON,
    entryPoints: ['bench/commands.ts'],
    outdir,
    splitting: true,
    minifyWhitespace: true,
    // linkedom asks for canvas, and does without it.
    external: [...Object.keys(manifest.dependencies), 'canvas', 'typescript'],
    plugins: [vendored],
    // The CommonJS libraries among them require Node's own modules.
    banner: {
      js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);",
    },
    metafile: true,
  });
  return metafile;
}

export async function bundle(): Promise<void> {
  for (const folder of ['chunks', 'components', 'plugin', 'code-cache']) {
    rmSync(packagePath('dist', folder), { recursive: true, force: true });
  }
  copyVendored();
  const library = await bundleLibrary();
  // These share no state with the rest, and each is one file.
  await build({
    ...COMMON,
    entryPoints: {
      'thread-host': 'framework/launcher/threads/host.ts',
      'thread-rank': 'framework/launcher/threads/rank.ts',
      'memory-keeper': 'framework/native/portable/keeper.ts',
      typescript: 'framework/launcher/typescript.ts',
      'typescript-format': 'framework/launcher/typescript-format.ts',
    },
    outdir: 'dist',
    external: Object.keys(manifest.dependencies),
    plugins: [vendored],
  });
  // With --import, Node would run a CommonJS program in another order of ticks and promises.
  await build({
    ...COMMON,
    entryPoints: ['framework/launcher/preload.ts'],
    outfile: 'dist/preload.cjs',
    format: 'cjs',
    define: { 'import.meta.url': '$url' },
    banner: {
      js: "'use strict'; const $url = require('node:url').pathToFileURL(__filename).href;",
    },
  });
  await writeLoader(library.digest);
  writePluginEntry();
  await writeParsedDefault();
  writeCatalog();
  writeLicences(library.metafile, await bundleBench());
  chmodSync(packagePath('dist', 'cli.js'), 0o755);
}
