import { readFileSync } from 'node:fs';
import { MpiError, messageOf } from '../base/errors.js';
import { loadScript } from '../base/loader.js';
import { packagePath } from '../base/package-root.js';
import type { Component, FrameworkName } from './component.js';
import type { PluginReference } from './layer.js';
import { normalizeName, param, type Params } from './params.js';
import { importComponents } from './plugin-module.js';

/** What is known of a component without running it. Plain data, like its parameters. */
export interface CatalogEntry {
  readonly framework: FrameworkName;
  readonly name: string;
  readonly help: string;
  readonly url: string;
  /** A wrapper is off until it is enabled, and then stands around whatever is selected. */
  readonly wraps: boolean;
  readonly probes: boolean;
  readonly carriesFragments: boolean;
  readonly standsBy: boolean;
  readonly proof: readonly string[];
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

/** Says what is missing, unless counters show the component's mechanism at work or it names none. */
export function lackOfProof(
  entry: Named & Pick<CatalogEntry, 'proof'>,
  counters: Record<string, number>,
): string | undefined {
  const wanted = entry.proof.map((key) => parameterName(entry, key));
  const isWanted = (name: string): boolean =>
    wanted.some((one) => (one.endsWith('*') ? name.startsWith(one.slice(0, -1)) : name === one));
  const isProven = Object.entries(counters).some(([name, total]) => total > 0 && isWanted(name));
  return isProven || wanted.length === 0 ? undefined : `${wanted.join(' or ')} did not move`;
}

/** The framework names no component: it takes those that the build has listed here. */
export const BUILT_IN_CATALOG = packagePath('dist', 'catalog.json');
/** A built-in component's URL is this, and its script. */
export const BUILT_IN = 'tsmpi:';

export function isBuiltIn({ url }: CatalogEntry): boolean {
  return url.startsWith(BUILT_IN);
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

export function describeComponent(component: Component, url: string): CatalogEntry {
  const { framework, name, wraps, help = '', algorithms = {}, proof = [] } = component;
  const { carriesFragments = true, standsBy = false } = component;
  const params = { ...standardParams(component), ...component.params };
  const traits = { wraps, probes: component.probe !== undefined, carriesFragments, standsBy };
  return { framework, name, help, url, ...traits, proof, algorithms, params };
}

/** The built-in components, and the plugins, which it imports to learn what they declare. */
export async function readCatalog(plugins: readonly PluginReference[]): Promise<CatalogEntry[]> {
  const builtIn = JSON.parse(readFileSync(BUILT_IN_CATALOG, 'utf8')) as CatalogEntry[];
  const entries = new Map(builtIn.map((entry) => [prefixOf(entry), entry]));
  for (const [index, { url, origin }] of plugins.entries()) {
    // Several sources may name one plugin.
    if (plugins.findIndex((reference) => reference.url === url) < index) continue;
    for (const component of await importComponents({ url, origin })) {
      const earlier = entries.get(prefixOf(component));
      if (earlier !== undefined) {
        const problem = `${url} defines ${labelOf(component)}, and so does ${isBuiltIn(earlier) ? 'tsmpi itself' : earlier.url}`;
        throw new MpiError('ERR_CONFIG', { problem, origin, remedy: 'Rename one of them.' });
      }
      entries.set(prefixOf(component), describeComponent(component, url));
    }
  }
  return [...entries.values()];
}

function loadBuiltIn(entry: CatalogEntry): Component {
  try {
    return loadScript(entry.url.slice(BUILT_IN.length)).default as Component;
  } catch (cause) {
    const problem = `the code of ${labelOf(entry)} cannot be loaded: ${messageOf(cause)}`;
    throw new MpiError('ERR_CONFIG', { problem, cause });
  }
}

const imported = new Map<string, Promise<Component[]>>();

/** Returns the way to a component's code. A built-in one is loaded only when that is called. */
export async function locateComponent(entry: CatalogEntry): Promise<() => Component> {
  if (isBuiltIn(entry)) return () => loadBuiltIn(entry);
  const { url } = entry;
  if (!imported.has(url)) imported.set(url, importComponents({ url, origin: 'the catalog' }));
  const components = await imported.get(url)!;
  const found = components.find((component) => labelOf(component) === labelOf(entry));
  if (found !== undefined) return () => found;
  const problem = `the plugin ${url} defined ${labelOf(entry)} in the launcher, but not in this rank`;
  throw new MpiError('ERR_CONFIG', { problem });
}
