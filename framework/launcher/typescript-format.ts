import { readFileSync } from 'node:fs';
import type { ResolveHook } from 'node:module';

const MODULE_SYNTAX = /^\s*(import|export)\b/m;
const COMMONJS_NAMES = /\b(require\s*[(.]|module\.exports|__dirname|__filename)/;

/**
 * Outside a package of `"type": "module"`, tsx compiles a `.ts` file to CommonJS, where
 * `await init()` cannot stand at the top level. So a file that is written as an ES module stays one.
 */
export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  const resolved = await nextResolve(specifier, context);
  const url = new URL(resolved.url);
  if (url.protocol !== 'file:' || !url.pathname.endsWith('.ts') || resolved.format === 'module') {
    return resolved;
  }
  const source = readFileSync(url, 'utf8');
  const isModule =
    MODULE_SYNTAX.test(source) && (source.includes('import.meta') || !COMMONJS_NAMES.test(source));
  return isModule ? { ...resolved, format: 'module' } : resolved;
};
