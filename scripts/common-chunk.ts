import { readFileSync } from 'node:fs';
import { build, type BuildOptions, type Plugin } from 'esbuild';
import { packagePath } from '../framework/package-root.js';

/**
 * esbuild makes a chunk for each set of entry points that share code, and Node takes about a
 * millisecond to load one. If every entry point imports `modules`, their code is a single chunk.
 */
export async function commonChunk(options: BuildOptions, modules: string[]): Promise<Plugin> {
  // A dry run finds the entry points that come from import().
  const { metafile } = await build({ ...options, write: false, metafile: true });
  const entries = Object.values(metafile.outputs).flatMap(({ entryPoint }) =>
    entryPoint === undefined ? [] : packagePath(entryPoint),
  );
  const imports = modules.map((path) => `import ${JSON.stringify(packagePath(path))};`).join('\n');
  return {
    name: 'common-chunk',
    setup(bundler) {
      bundler.onLoad({ filter: /\.ts$/ }, ({ path }) =>
        entries.includes(path)
          ? { contents: `${readFileSync(path, 'utf8')}\n${imports}`, loader: 'ts' }
          : undefined,
      );
    },
  };
}
