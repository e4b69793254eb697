import { packagePath } from '../base/package-root.js';
import { isPortable } from '../native/binding.js';
import { lackOfAddon } from '../native/portable/refusal.js';
import type { Params, ValuesOf } from './params.js';

/** The version of the contracts. A component that was written for another is refused. */
export const API_VERSION = 1;

export const FRAMEWORK_NAMES = ['boot', 'btl', 'pml', 'coll', 'osc'] as const;
export type FrameworkName = (typeof FRAMEWORK_NAMES)[number];

/** A contract: what its components are given when they open, and what they give back. */
export interface Framework<Context, Module> {
  readonly name: FrameworkName;
  /** @internal Whether its components wrap the selected one, and do not compete with it. */
  readonly wraps: boolean;
  /** @internal Those that every module must have. Plain JavaScript has had no type check. */
  readonly methods: readonly string[];
  /** @internal The container collects the framework's components under this token. */
  readonly token: symbol;
  /** Carries the types; never set. */
  readonly contract?: (context: Context) => Module;
}

export function defineFramework<Context, Module>(
  name: FrameworkName,
  { wraps = false, methods = [] }: { wraps?: boolean; methods?: (keyof Module & string)[] } = {},
): Framework<Context, Module> {
  return { name, wraps, methods, token: Symbol(name) };
}

const DECLINE_MARK = Symbol.for('tsmpi.decline');

/** A refusal that is no failure. The reason reaches `tsmpi info`, `explain` and error messages. */
export class Decline {
  constructor(readonly reason: string) {
    Object.defineProperty(this, DECLINE_MARK, { value: true });
  }

  /** Code that runs from the sources meets components from the build, which has its own class. */
  static [Symbol.hasInstance](value: unknown): value is Decline {
    return typeof value === 'object' && value !== null && DECLINE_MARK in value;
  }
}

/** Refuses to run, to open or to take a call, and says why. */
export function decline(reason: string): Decline {
  return new Decline(reason);
}

/** For a `probe`: declines in the portable mode, which has no native addon for this `need`. */
export function declineIfPortable(need: string): Decline | undefined {
  return isPortable() ? decline(lackOfAddon(need)) : undefined;
}

export interface ComponentDefinition<Context, Module, P extends Params> {
  /** Lower case, with hyphens between words. */
  readonly name: string;
  /** One sentence for `tsmpi info`. */
  readonly help: string;
  /** The default of the parameter `<framework>_<name>_priority`. The highest is preferred. */
  readonly priority: number;
  readonly apiVersion?: number;
  readonly params?: P;
  /** The algorithms that rules may name, by operation. */
  readonly algorithms?: Readonly<Record<string, readonly string[]>>;
  /**
   * Its own counters that move only when its mechanism works, and not for a fallback. One is enough
   * for `tsmpi bench` and `tsmpi verify`. A name may end in `*`.
   */
  readonly proof?: readonly string[];
  /** For a transport: `false` if it only makes direct copies. The advice of an error goes by it. */
  readonly carriesFragments?: boolean;
  /**
   * For a transport whose address is `null`, and that gives a peer nothing unless it carries its
   * fragments: it is loaded only for a peer that no better one reaches.
   */
  readonly standsBy?: boolean;
  /** Declines if the component cannot run on this machine. It is asked outside jobs too. */
  probe?(params: ValuesOf<P>): Decline | undefined;
  open(context: Context & { readonly params: ValuesOf<P> }): Module | Decline;
}

/** A result of `defineComponent`: what a plugin exports. */
export interface Component<Context = never, Module = unknown> extends ComponentDefinition<
  Context,
  Module,
  Params
> {
  readonly framework: FrameworkName;
  /** @internal */
  readonly wraps: boolean;
  /** @internal */
  readonly methods: readonly string[];
  readonly apiVersion: number;
  /** @internal The folder of the tsmpi that the component imports. */
  readonly library: string;
}

/** Makes a component of a framework. A plugin's module exports it as its default. */
export function defineComponent<Context, Module, P extends Params = Record<never, never>>(
  framework: Framework<Context, Module>,
  definition: ComponentDefinition<Context, NoInfer<Module>, P>,
): Component<Context, Module> {
  const untyped = definition as unknown as ComponentDefinition<Context, Module, Params>;
  const { name, wraps, methods } = framework;
  return {
    apiVersion: API_VERSION,
    ...untyped,
    framework: name,
    wraps,
    methods,
    library: packagePath(),
  };
}
