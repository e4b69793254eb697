export function quantile(values: readonly number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  const [below, above] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return below + (above - below) * (at % 1);
}

export function median(values: readonly number[]): number {
  return quantile(values, 0.5);
}

/** Half the distance between the quartiles, as a share of the median. */
export function spread(values: readonly number[]): number {
  return (quantile(values, 0.75) - quantile(values, 0.25)) / 2 / median(values);
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function geometricMean(values: readonly number[], weights = values.map(() => 1)): number {
  return Math.exp(sum(values.map((value, at) => weights[at] * Math.log(value))) / sum(weights));
}

export const LEAST_SAMPLES = 3;
const LEAST_AGREEMENT = 0.9;

export type Verdict = 'faster' | 'slower' | 'noise';

/** Whether the times `after` differ from those `before` by more than `percent`, and consistently. */
export function verdictOn(
  before: readonly number[],
  after: readonly number[],
  percent: number,
): Verdict {
  const beats = (winner: readonly number[], loser: readonly number[]): boolean => {
    const wins = sum(winner.map((time) => loser.filter((other) => time < other).length));
    const isConsistent = wins >= LEAST_AGREEMENT * winner.length * loser.length;
    return isConsistent && median(loser) > median(winner) * (1 + percent / 100);
  };
  if (Math.min(before.length, after.length) < LEAST_SAMPLES) return 'noise';
  if (beats(after, before)) return 'faster';
  return beats(before, after) ? 'slower' : 'noise';
}
