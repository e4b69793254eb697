// Turns the ES modules that esbuild writes into what framework/base/loader.ts runs.
import { posix } from 'node:path';

/** The bundle imports the loader by this name, and gets the one that runs it. */
export const LOADER = 'tsmpi:loader';

const IMPORT = /^import (?:(\w+|\* as \w+|\{[^}]*\}) from )?"([^"]+)";$/gm;
const EXPORT = /^export (\{[^}]*\});$/m;

/** To import one of Node's modules is to load all that its getters would load on demand. */
const builtIn = (specifier: string): string => `process.getBuiltinModule("${specifier}")`;

function sourceOf(specifier: string, importer: string): string {
  if (specifier === LOADER) return '{ loadScript: $host.load }';
  if (['node:timers', 'node:perf_hooks'].includes(specifier)) return '$host.globals';
  if (specifier.startsWith('node:')) return builtIn(specifier);
  if (!specifier.startsWith('.')) return `$host.require("${specifier}")`;
  return `$host.load("${posix.join(posix.dirname(importer), specifier)}")`;
}

/** esbuild assigns no import again once its module has run, so a constant does for the binding. */
function withConstants(code: string, sourceFor: (specifier: string) => string): string {
  return code.replace(IMPORT, (_, names: string | undefined, specifier: string) => {
    const pattern = names?.replace('* as ', '').replaceAll(' as ', ': ');
    return `${pattern ? `const ${pattern} = ` : ''}${sourceFor(specifier)};`;
  });
}

/** For the loader itself, which imports only Node's modules. */
export function withBuiltInModules(code: string): string {
  return withConstants(code, builtIn);
}

function withoutImports(code: string, name: string): string {
  return withConstants(code, (specifier) => sourceOf(specifier, name)).replace(
    /\bimport\("(\.[^"]+)"\)/g,
    (_, specifier: string) => {
      return `$host.globals.Promise.resolve(${sourceOf(specifier, name)})`;
    },
  );
}

/** A module that Node loads. `name` is its path within dist. */
export function linkEntry(code: string, name: string): string {
  const loader = `./${posix.relative(posix.dirname(name), 'loader.js')}`;
  return withoutImports(code, name).replace(
    /^(#!.*\n)?/,
    `$1import { host as $$host } from "${loader}";\n`,
  );
}

/** A function that returns the module's exports. */
export function linkScript(code: string, name: string): string {
  const body = withoutImports(code, name)
    .replaceAll('import.meta.url', '$host.url')
    .replace(/(?<![\w.$])import\(/g, '$host.import(')
    .replace(EXPORT, (_, names: string) => `return ${names.replace(/(\S+) as (\w+)/g, '$2: $1')};`);
  return `(function ($host) { "use strict"; const { require } = $host;\n${body}return {};\n})`;
}
