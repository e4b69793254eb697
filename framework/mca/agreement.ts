import { MpiError, show } from '../base/errors.js';
import { isBuiltIn, labelOf } from './catalog.js';
import type { Configuration } from './configuration.js';
import type { Rule } from './rules.js';

/** What must be the same on all ranks, by subject, in words that an error can quote. */
export type Facts = Readonly<Record<string, string>>;

const MOST_DIFFERENCES_SHOWN = 10;

/** Throws with the differences between rank 0 and the first rank that disagrees with it. */
export function requireAgreement(ranks: readonly Facts[], remedy: string): void {
  const [first] = ranks;
  const say = (fact: string | undefined): string => fact ?? 'its default';
  for (const [rank, facts] of ranks.entries()) {
    const differences = Object.keys({ ...first, ...facts })
      .filter((subject) => first[subject] !== facts[subject])
      .slice(0, MOST_DIFFERENCES_SHOWN)
      .map(
        (subject) =>
          `${subject} is ${say(first[subject])} on rank 0 but ${say(facts[subject])} on rank ${rank}`,
      );
    if (differences.length > 0)
      throw new MpiError('ERR_CONFIG', { problem: differences.join(';\n'), remedy });
  }
}

/** All but the rule's origin, which may differ from node to node. */
function meaningOf(rule: Rule): string {
  return JSON.stringify({ ...rule, origin: undefined });
}

/** Under a launcher other than ours, each rank has read its configuration for itself. */
export function factsOf(configuration: Configuration): Facts {
  const { snapshot, rules } = configuration;
  const plugins = snapshot.catalog.filter((entry) => !isBuiltIn(entry));
  // Two versions of a plugin may differ in their defaults.
  const params = [
    ...configuration.all().filter(({ value, spec }) => value !== spec.default),
    ...plugins.flatMap((entry) =>
      Object.keys(entry.params).map((key) => configuration.paramOf(entry, key)),
    ),
  ];
  const ownRules = rules.filter(({ origin }) => !configuration.isShipped(origin));
  return {
    'the set of plugins': plugins.map(labelOf).sort().join(', ') || 'empty',
    ...Object.fromEntries(params.map(({ name, value }) => [name, show(value)])),
    'the number of rules in force': String(rules.length),
    ...Object.fromEntries(ownRules.map((rule, at) => [`rule ${at + 1}`, meaningOf(rule)])),
  };
}
