import { createRequire } from 'node:module';
import type { Plugin } from 'esbuild';

const require = createRequire(import.meta.url);

function shimOf(library: string): string {
  const names = Object.keys(require(library) as object).filter((name) => name !== 'default');
  return [
    `const load = () => process.getBuiltinModule('module').createRequire(import.meta.url)('${library}');`,
    ...names.map((name) => `const _${name} = /* @__PURE__ */ (() => load().${name})();`),
    `export { ${names.map((name) => `_${name} as ${name}`).join(', ')} };`,
  ].join('\n');
}

/**
 * Loads these CommonJS libraries by `require`. To `import` one, Node first starts a lexer and scans
 * the library's source for its exports, which every job would wait for.
 */
export function requireExternals(libraries: readonly string[]): Plugin {
  const namespace = 'required';
  return {
    name: 'require-externals',
    setup(bundler) {
      const filter = new RegExp(`^(${libraries.join('|')})$`);
      bundler.onResolve({ filter }, ({ path }) => ({ path, namespace }));
      bundler.onLoad({ filter, namespace }, ({ path }) => ({ contents: shimOf(path) }));
    },
  };
}
