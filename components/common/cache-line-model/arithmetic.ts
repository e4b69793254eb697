/** The least r with `base`^r ≥ `count`. In floating point, log 125 / log 5 exceeds 3. */
export function ceilLog(count: number, base: number = 2): number {
  let rounds = 0;
  for (let reach = 1; reach < count; reach *= base) rounds++;
  return rounds;
}

/** Adds `term(0)` to `term(count - 1)`. */
export function sumOver(count: number, term: (index: number) => number): number {
  let sum = 0;
  for (let index = 0; index < count; index++) sum += term(index);
  return sum;
}

export function mean(values: readonly number[]): number {
  return sumOver(values.length, (index) => values[index]) / values.length;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Measured points, in ascending order of x. */
export type Curve = readonly (readonly [x: number, y: number])[];

/** Linear between the points, level before the first, and proportional to x after the last. */
export function interpolate(curve: Curve, x: number): number {
  const next = curve.findIndex(([known]) => known >= x);
  if (next === 0) return curve[0][1];
  const [x0, y0] = curve[next < 0 ? curve.length - 1 : next - 1];
  if (next < 0) return (y0 * x) / x0;
  const [x1, y1] = curve[next];
  return y0 + ((y1 - y0) * (x - x0)) / (x1 - x0);
}
