import { pathToFileURL } from 'node:url';
import { otherRuntime } from '../base/other-runtime.js';
import { packagePath } from '../base/package-root.js';

/** Whether it is TypeScript that this runtime needs help with. */
export function isTypeScript(path: string): boolean {
  return !otherRuntime && /\.([cm]?ts|tsx)$/.test(path);
}

/** Imports a JavaScript or TypeScript module. */
export async function importAny(url: string): Promise<Record<string, unknown>> {
  // The loader costs a thread and some 100 ms, so only those who use TypeScript pay for it.
  if (isTypeScript(url)) await import(pathToFileURL(packagePath('dist', 'typescript.js')).href);
  return import(url);
}

/** Returns the module's default export. */
export async function importModule(url: string): Promise<unknown> {
  const exported = (await importAny(url)).default;
  // An ES module that was compiled to CommonJS nests its default export.
  const compiled = exported as { __esModule?: boolean; default?: unknown } | undefined;
  return compiled?.__esModule ? compiled.default : exported;
}
