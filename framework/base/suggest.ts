import { closest } from 'fastest-levenshtein';

const LONGEST_LIST_SHOWN = 20;

/** Advice for a name that is not among `valid`. */
export function suggest(name: string, valid: readonly string[]): string {
  if (valid.length === 0) return 'There are none to choose from.';
  const lowered = valid.map((candidate) => candidate.toLowerCase());
  const best = valid[lowered.indexOf(closest(name.toLowerCase(), lowered))];
  const nearest = `The nearest valid name is ${best}.`;
  if (valid.length === 1 || valid.length > LONGEST_LIST_SHOWN) return nearest;
  return `${nearest} The choices are ${valid.join(', ')}.`;
}
