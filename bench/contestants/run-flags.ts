import { show } from '../../framework/base/errors.js';
import {
  type ConfigurationFlags,
  settingsOfFlags,
} from '../../framework/cli/configuration-options.js';
import type { Pair } from '../../framework/cli/mpirun-syntax.js';
import type { Configuration } from '../../framework/mca/configuration.js';
import { normalizeName } from '../../framework/mca/params.js';
import { loadConfiguration } from '../../framework/mca/sources/index.js';
import { usageError } from '../usage.js';

/** What sets one tsmpi column apart. */
export interface RunFlags extends ConfigurationFlags {
  /** Further words for `tsmpi run`. */
  readonly others?: string[];
  readonly mixed?: boolean;
}

/** Splits at blanks outside quotes. No shell ever sees the words. */
function wordsOf(text: string): string[] {
  const words = text.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  return words.map((word) => word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}

export function parseRunFlags(text: string): RunFlags {
  const words = wordsOf(text).flatMap((word) => /^(--[\w-]+)=(.*)$/s.exec(word)?.slice(1) ?? word);
  const flags = {
    mca: [] as Pair[],
    config: [] as string[],
    plugin: [] as string[],
    others: [] as string[],
    mixed: false,
  };
  const value = (): string => {
    if (words.length === 0) throw usageError(`the variant ${show(text)} ends where a value is due`);
    return words.shift()!;
  };
  while (words.length > 0) {
    const flag = value();
    if (flag === '--mca' || flag === '-mca') flags.mca.push([value(), value()]);
    else if (flag === '--config' || flag === '--tune') flags.config.push(value());
    else if (flag === '--plugin') flags.plugin.push(value());
    else if (flag === '--mixed') flags.mixed = true;
    else if (flag === '-x' || flag === '--bind-to') flags.others.push(flag, value());
    else if (/^--(?!np?$|timeout$)\w/.test(flag)) flags.others.push(flag);
    else {
      const remedy = 'A variant takes the flags of tsmpi run, but for -n and --timeout.';
      throw usageError(`${show(flag)} has no place in the variant ${show(text)}`, remedy);
    }
  }
  return flags;
}

/** A column's own flags are stronger than those for all. */
export function merged(own: RunFlags, common: RunFlags): RunFlags {
  const ownNames = (own.mca ?? []).map(([name]) => normalizeName(name));
  const inherited = (common.mca ?? []).filter(([name]) => !ownNames.includes(normalizeName(name)));
  return {
    ...own,
    mca: [...(own.mca ?? []), ...inherited],
    config: [...(own.config ?? []), ...(common.config ?? [])],
    plugin: [...(own.plugin ?? []), ...(common.plugin ?? [])],
  };
}

export function argumentsOf({
  mca = [],
  config = [],
  plugin = [],
  others = [],
}: RunFlags): string[] {
  return [
    ...mca.flatMap((pair) => ['--mca', ...pair]),
    ...config.flatMap((name) => ['--config', name]),
    ...plugin.flatMap((spec) => ['--plugin', spec]),
    ...others,
  ];
}

export function configurationOf(flags: RunFlags): Promise<Configuration> {
  return loadConfiguration({
    settings: settingsOfFlags(flags),
    configs: flags.config,
    plugins: flags.plugin,
  });
}
