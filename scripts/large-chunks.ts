import { readFileSync } from 'node:fs';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { packagePath } from '../framework/base/package-root.js';

/** What is loaded without a rank's core. */
const APART_FROM_RANKS = /^framework\/(launcher\/|mca\/sources\/|cli\/(main|program|profile|new))/;
const EVERYWHERE = ['mca/configuration', 'native/binding', 'topology/cpus', 'boot/launcher-link'];
const IN_RANKS = ['index', 'contract', 'mpi/communicator', 'runtime/services'];

/**
 * esbuild makes a chunk for each set of entry points that share code, and each takes half a
 * millisecond to load. If all entry points of a kind import some modules, their code is one chunk.
 */
export async function largeChunks(options: BuildOptions): Promise<Plugin> {
  // A dry run finds the entry points that come from import().
  const { metafile } = await build({ ...options, write: false, metafile: true });
  const entries = Object.values(metafile.outputs).flatMap(({ entryPoint }) => entryPoint ?? []);
  return {
    name: 'large-chunks',
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
        const entry = entries.find((one) => packagePath(one) === path);
        if (entry === undefined) return undefined;
        const modules = [...EVERYWHERE, ...(APART_FROM_RANKS.test(entry) ? [] : IN_RANKS)];
        const imports = modules.map(
          (one) => `import ${JSON.stringify(packagePath('framework', `${one}.ts`))};`,
        );
        return { contents: [readFileSync(path, 'utf8'), ...imports].join('\n'), loader: 'ts' };
      });
    },
  };
}
