// Copies the JavaScript of esbuild and tsx into dist. As dependencies they would bring esbuild's
// install script, which pnpm refuses. esbuild's binaries, which have none, are optional dependencies.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Plugin, version } from 'esbuild';
import { packagePath } from '../framework/base/package-root.js';
import { manifest } from './layout.js';

const VENDOR = packagePath('dist', 'vendor');
const COPIED = ['esbuild/lib/main.js', 'esbuild/LICENSE.md', 'tsx/dist', 'tsx/LICENSE'];
const UNUSED = /(cli|repl)\.[cm]js$|\.d\.[cm]ts$/;
/** By the `imports` of package.json. */
const SPECIFIERS: Record<string, string> = {
  esbuild: '#vendor/esbuild/lib/main.js',
  'tsx/cjs/api': '#vendor/tsx/dist/cjs/api/index.mjs',
  'tsx/esm/api': '#vendor/tsx/dist/esm/api/index.mjs',
};

/** Points a bundle's imports at the copies. */
export const vendored: Plugin = {
  name: 'vendored',
  setup(bundler) {
    bundler.onResolve({ filter: /^(esbuild$|tsx\/)/ }, ({ path }) => ({
      path: SPECIFIERS[path],
      external: true,
    }));
  },
};

function rewrite(file: string, before: string, after: string): void {
  writeFileSync(file, readFileSync(file, 'utf8').replaceAll(before, after));
}

export function copyVendored(): void {
  if (Object.values(manifest.optionalDependencies).some((binary) => binary !== version))
    throw new Error(`package.json must name version ${version} of each binary of esbuild`);
  rmSync(VENDOR, { recursive: true, force: true });
  for (const path of COPIED) {
    const options = { recursive: true, filter: (file: string) => !UNUSED.test(file) };
    cpSync(packagePath('node_modules', path), join(VENDOR, path), options);
  }
  writeFileSync(join(VENDOR, 'esbuild', 'package.json'), '{ "type": "commonjs" }');
  rewrite(join(VENDOR, COPIED[0]), 'require.resolve("esbuild")', '__filename');
  for (const file of readdirSync(join(VENDOR, 'tsx'), { recursive: true, encoding: 'utf8' })) {
    if (/\.[cm]js$/.test(file))
      rewrite(join(VENDOR, 'tsx', file), '"esbuild"', `"${SPECIFIERS.esbuild}"`);
  }
}
