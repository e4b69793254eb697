/** Stands in a list of ranks for all of them. */
export const ANYONE = -1;

/**
 * Who must act before a wait can end: one world rank of each list. A list may name too many, which
 * only hides a deadlock. One that names too few raises a false alarm.
 */
export type Needs = readonly (readonly number[])[];

/** What a wait needs that ends with the first of several. */
export function anyOf(alternatives: readonly Needs[]): Needs {
  const ranks = new Set(alternatives.flatMap(([first]) => first ?? ANYONE));
  return [ranks.size > 0 ? [...ranks] : [ANYONE]];
}

/**
 * The waiting ranks that nobody can free. `running` are those that may still act. They free whoever
 * needs only them, who may then act in turn; the ranks that are left wait for each other.
 */
export function deadlocked(
  waiting: ReadonlyMap<number, Needs>,
  running: readonly number[],
): number[] {
  const free = new Set(running.length > 0 ? [...running, ANYONE] : []);
  for (let before = 0; free.size > before;) {
    before = free.size;
    for (const [rank, needs] of waiting) {
      if (needs.every((ranks) => ranks.some((other) => free.has(other)))) free.add(rank);
    }
  }
  return [...waiting.keys()].filter((rank) => !free.has(rank)).sort((a, b) => a - b);
}
