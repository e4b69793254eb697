import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';

/** Where settings come from, strongest first. */
export const SOURCES = [
  'command line',
  'environment',
  'config',
  'init',
  'project',
  'user',
  'shipped',
] as const;
export type Source = (typeof SOURCES)[number];

/** Before a parameter's name, it makes the environment variable that sets it. */
export const ENVIRONMENT_PREFIX = 'TSMPI_MCA_';

/** Parameter values as a program gives them to `init` or `launch`. */
export type McaSettings = Readonly<
  Record<string, string | number | boolean | readonly string[] | undefined>
>;

/** One `name = value`, as the user wrote it. */
export interface Setting {
  readonly name: string;
  readonly value: unknown;
  readonly origin: string;
}

/** A module that exports a component, or an array of them, as its default. */
export interface PluginReference {
  readonly url: string;
  readonly origin: string;
}

/** What one source says, not yet checked. */
export interface Layer {
  readonly source: Source;
  readonly settings: readonly Setting[];
  readonly rules?: readonly { readonly fields: unknown; readonly origin: string }[];
  readonly plugins?: readonly PluginReference[];
  /** The `-x VAR[=VALUE]` lines of a tune file. */
  readonly exports?: readonly string[];
}

export function settingsOf(mca: unknown, origin: string): Setting[] {
  if (mca === undefined || mca === null) return [];
  if (!isRecord(mca)) {
    const problem = `mca is ${show(mca)}, which is not a map from parameter names to values`;
    throw new MpiError('ERR_CONFIG', { problem, origin });
  }
  return Object.entries(mca)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ({ name, value, origin }));
}
