import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build, type BuildOptions, type Metafile } from 'esbuild';
import { packagePath } from '../framework/package-root.js';
import { commonChunk } from './common-chunk.js';
import { requireExternals } from './require-externals.js';

const manifest = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
  dependencies: Record<string, string>;
};

const COMMON = {
  absWorkingDir: packagePath(),
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  // No source maps: the rank of a TypeScript program would read them all as it starts.
  logLevel: 'warning',
} satisfies BuildOptions;

/** A plugin that exports every folder of components/. A file each would cost 30 ms to load. */
function componentsPlugin(): string {
  const folders = readdirSync(packagePath('components')).flatMap((framework) =>
    readdirSync(packagePath('components', framework)).map((name) => `${framework}/${name}`),
  );
  return [
    ...folders.sort().map((folder, at) => `import c${at} from './components/${folder}/index.ts';`),
    `export default [${folders.map((_, at) => `c${at}`).join(', ')}];`,
  ].join('\n');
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
  const programs = ['tsmpi', 'limit', 'node-messaging', 'idle'];
  const entryPoints = programs.map((name) => `bench/ranks/${name}.ts`);
  await build({ ...COMMON, entryPoints, outdir, external: ['tsmpi'] });
  const { metafile } = await build({
    ...COMMON,
    entryPoints: ['bench/commands.ts'],
    outdir,
    splitting: true,
    minifyWhitespace: true,
    // linkedom asks for canvas, and does without it.
    external: [...Object.keys(manifest.dependencies), 'canvas'],
    // The CommonJS libraries among them require Node's own modules.
    banner: {
      js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);",
    },
    metafile: true,
  });
  return metafile;
}

/**
 * Ranks start ten times faster from a bundle than from inversify's many modules. The components are
 * one file that imports `tsmpi/plugin`, exactly as an outside plugin does.
 */
export async function bundle(): Promise<void> {
  rmSync(packagePath('dist', 'chunks'), { recursive: true, force: true });
  const library = {
    ...COMMON,
    entryPoints: {
      conformance: 'framework/testing/conformance-program.ts',
      testing: 'framework/testing.ts',
      index: 'framework/index.ts',
      plugin: 'framework/plugin.ts',
      gravel: 'framework/gravel.ts',
      cli: 'framework/cli/main.ts',
      'transfer-ranks': 'framework/model/measure/transfer-table.ts',
      'model-ranks': 'framework/model/measure/main.ts',
    },
    outdir: 'dist',
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    external: Object.keys(manifest.dependencies),
    plugins: [requireExternals(['commander', 'cosmiconfig', 'esbuild'])],
  } satisfies BuildOptions;
  // The launcher and every rank need nearly all of these.
  const common = await commonChunk(library, [
    'framework/index.ts',
    'framework/plugin.ts',
    'framework/mpi/checks.ts',
  ]);
  const plugins = [...library.plugins, common];
  const { metafile } = await build({ ...library, plugins, metafile: true });
  // These share no state with the rest. Each is one file, and they split the rest no further.
  await build({
    ...COMMON,
    entryPoints: {
      preload: 'framework/launcher/preload.ts',
      'thread-host': 'framework/launcher/threads/host.ts',
      'thread-rank': 'framework/launcher/threads/rank.ts',
      typescript: 'framework/launcher/typescript.ts',
      'typescript-format': 'framework/launcher/typescript-format.ts',
    },
    outdir: 'dist',
    external: Object.keys(manifest.dependencies),
  });
  await build({
    ...COMMON,
    stdin: { contents: componentsPlugin(), resolveDir: packagePath() },
    outfile: 'dist/components.js',
    external: ['tsmpi/plugin'],
  });
  writeLicences(metafile, await bundleBench());
  chmodSync(packagePath('dist', 'cli.js'), 0o755);
}
