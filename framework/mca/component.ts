import type { Params, ValuesOf } from './params.js';

/** The version of the contracts. A component that was written for another is refused. */
export const API_VERSION = 1;

export const FRAMEWORK_NAMES = ['boot', 'btl', 'pml', 'coll'] as const;
export type FrameworkName = (typeof FRAMEWORK_NAMES)[number];

/** A contract: what its components are given when they open, and what they give back. */
export interface Framework<Context, Module> {
  readonly name: FrameworkName;
  /** Whether its components wrap the selected one, and do not compete with it. */
  readonly wraps: boolean;
  /** The container collects the framework's components under this token. */
  readonly token: symbol;
  /** Carries the types; never set. */
  readonly contract?: (context: Context) => Module;
}

export function defineFramework<Context, Module>(
  name: FrameworkName,
  { wraps = false } = {},
): Framework<Context, Module> {
  return { name, wraps, token: Symbol(name) };
}

const DECLINE_MARK = Symbol.for('tsmpi.decline');

/** A refusal that is no failure. The reason reaches `tsmpi info`, `explain` and error messages. */
export class Decline {
  constructor(readonly reason: string) {
    Object.defineProperty(this, DECLINE_MARK, { value: true });
  }

  /** A linked plugin imports its own copy of tsmpi, and so has another class of this name. */
  static [Symbol.hasInstance](value: unknown): value is Decline {
    return typeof value === 'object' && value !== null && DECLINE_MARK in value;
  }
}

export function decline(reason: string): Decline {
  return new Decline(reason);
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
  /** Declines if the component cannot run on this machine. It is asked outside jobs too. */
  probe?(params: ValuesOf<P>): Decline | undefined;
  open(context: Context & { readonly params: ValuesOf<P> }): Module | Decline;
}

export interface Component<Context = never, Module = unknown> extends ComponentDefinition<
  Context,
  Module,
  Params
> {
  readonly framework: FrameworkName;
  readonly wraps: boolean;
  readonly apiVersion: number;
}

/** Makes a component of a framework. A plugin's module exports it as its default. */
export function defineComponent<Context, Module, P extends Params = Record<never, never>>(
  framework: Framework<Context, Module>,
  definition: ComponentDefinition<Context, NoInfer<Module>, P>,
): Component<Context, Module> {
  const untyped = definition as unknown as ComponentDefinition<Context, Module, Params>;
  return { apiVersion: API_VERSION, ...untyped, framework: framework.name, wraps: framework.wraps };
}
