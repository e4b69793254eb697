import { MpiError, messageOf } from '../mpi/errors.js';
import { moduleUrl } from '../package-root.js';
import type { Component, FrameworkName } from './component.js';
import { faultOfComponent } from './declaration.js';
import { importModule } from './import-module.js';
import { normalizeName, param, type Params } from './params.js';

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

/** A module that exports a component, or an array of them, as its default. */
export interface PluginReference {
  readonly url: string;
  readonly origin: string;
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
function builtInPlugin(): PluginReference {
  return { url: moduleUrl('components'), origin: 'the built-in components' };
}

async function importComponents({ url, origin }: PluginReference): Promise<Component[]> {
  try {
    const components = [await importModule(url)].flat() as Component[];
    if (components.length === 0) throw new Error('it exports no component');
    const fault = components.map(faultOfComponent).find(Boolean);
    if (fault !== undefined) throw new Error(fault);
    return components;
  } catch (cause) {
    const problem = `the plugin ${url} cannot be loaded: ${messageOf(cause).trim()}`;
    throw new MpiError('ERR_CONFIG', { problem, origin, cause });
  }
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
  const references = [builtInPlugin(), ...plugins];
  const modules = await Promise.all(references.map(importComponents));
  const entries = new Map<string, CatalogEntry>();
  for (const [index, { url, origin }] of references.entries()) {
    // Several sources may name one plugin.
    if (references.findIndex((reference) => reference.url === url) < index) continue;
    for (const component of modules[index]) {
      const earlier = entries.get(prefixOf(component));
      if (earlier !== undefined) {
        const problem = `${url} defines ${labelOf(component)}, and so does ${earlier.url}`;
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
  return components.find((component) => labelOf(component) === labelOf(entry)) as Component;
}
