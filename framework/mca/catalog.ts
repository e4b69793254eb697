import { MpiError } from '../mpi/errors.js';
import { moduleUrl } from '../package-root.js';
import type { Component, FrameworkName } from './component.js';
import { normalizeName, param, type Params } from './params.js';
import { importComponents, type PluginReference } from './plugin-module.js';

/** What is known of a component without running it. Plain data, like its parameters. */
export interface CatalogEntry {
  readonly framework: FrameworkName;
  readonly name: string;
  readonly help: string;
  readonly url: string;
  /** A wrapper is off until it is enabled, and then stands around whatever is selected. */
  readonly wraps: boolean;
  readonly params: Params;
  readonly algorithms: Readonly<Record<string, readonly string[]>>;
}

type Named = Pick<CatalogEntry, 'framework' | 'name'>;

export function labelOf({ framework, name }: Named): string {
  return `${framework}/${name}`;
}

/** How the component's parameters and counters begin: `coll_release_gather`. */
export function prefixOf({ framework, name }: Named): string {
  return `${framework}_${normalizeName(name)}`;
}

/** The name by which users set the parameter that a component declares as `key`. */
export function parameterName(component: Named, key: string): string {
  return `${prefixOf(component)}_${normalizeName(key)}`;
}

/** The framework names no component: it takes whatever the build left in this plugin. */
const BUILT_IN: PluginReference = {
  url: moduleUrl('components'),
  origin: 'the built-in components',
};

export function isBuiltIn({ url }: CatalogEntry): boolean {
  return url === BUILT_IN.url;
}

/** The parameters that a component has without declaring them. */
function standardParams({ framework, wraps, priority }: Component): Params {
  const standing = wraps
    ? `Place among ${framework} wrappers. The highest is outermost`
    : `Standing among ${framework} components. The highest is preferred`;
  const enable = param.bool({ default: false, help: `Wraps the selected ${framework}.` });
  return {
    priority: param.int({ default: priority, help: `${standing}; below 0 withdraws it.` }),
    ...(wraps && { enable }),
  };
}

function describe(component: Component, url: string): CatalogEntry {
  const { framework, name, wraps, help = '', algorithms = {} } = component;
  const params = { ...standardParams(component), ...component.params };
  return { framework, name, help, url, wraps, algorithms, params };
}

/** Imports the built-in components and the plugins, to learn what they declare. */
export async function readCatalog(plugins: readonly PluginReference[]): Promise<CatalogEntry[]> {
  const references = [BUILT_IN, ...plugins];
  const entries = new Map<string, CatalogEntry>();
  for (const [index, { url, origin }] of references.entries()) {
    // Several sources may name one plugin.
    if (references.findIndex((reference) => reference.url === url) < index) continue;
    for (const component of await importComponents({ url, origin })) {
      const earlier = entries.get(prefixOf(component));
      if (earlier !== undefined) {
        const problem = `${url} defines ${labelOf(component)}, and so does ${isBuiltIn(earlier) ? 'tsmpi itself' : earlier.url}`;
        throw new MpiError('ERR_CONFIG', { problem, origin, remedy: 'Rename one of them.' });
      }
      entries.set(prefixOf(component), describe(component, url));
    }
  }
  return [...entries.values()];
}

const loaded = new Map<string, Promise<Component[]>>();

export async function loadComponent(entry: CatalogEntry): Promise<Component> {
  const { url } = entry;
  if (!loaded.has(url)) loaded.set(url, importComponents({ url, origin: 'the catalog' }));
  const components = await loaded.get(url)!;
  const found = components.find((component) => labelOf(component) === labelOf(entry));
  if (found !== undefined) return found;
  const problem = `the plugin ${url} defined ${labelOf(entry)} in the launcher, but not in this rank`;
  throw new MpiError('ERR_CONFIG', { problem });
}
