import { readFileSync } from 'node:fs';
import type { ResolveHook } from 'node:module';
import { isWrittenAsModule } from './module-syntax.js';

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
  const isModule = isWrittenAsModule(readFileSync(url, 'utf8'));
  return isModule ? { ...resolved, format: 'module' } : resolved;
};
