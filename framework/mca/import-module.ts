import { pathToFileURL } from 'node:url';
import { packagePath } from '../base/package-root.js';

export function isTypeScript(path: string): boolean {
  return /\.([cm]?ts|tsx)$/.test(path);
}

/** Imports a JavaScript or TypeScript module and returns its default export. */
export async function importModule(url: string): Promise<unknown> {
  // The loader costs a thread and some 100 ms, so only those who use TypeScript pay for it.
  if (isTypeScript(url)) await import(pathToFileURL(packagePath('dist', 'typescript.js')).href);
  const exported = ((await import(url)) as { default?: unknown }).default;
  // An ES module that was compiled to CommonJS nests its default export.
  const compiled = exported as { __esModule?: boolean; default?: unknown } | undefined;
  return compiled?.__esModule ? compiled.default : exported;
}
