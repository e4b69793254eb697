// The task of main.ts.

/** How many primes lie from `from` up to, but not including, `to`. */
export function countPrimes([from, to]: readonly [number, number]): number {
  const isComposite = new Uint8Array(to - from).fill(1, 0, Math.max(0, 2 - from));
  for (let factor = 2; factor * factor < to; factor++) {
    const first = Math.max(factor, Math.ceil(from / factor)) * factor;
    for (let multiple = first; multiple < to; multiple += factor) isComposite[multiple - from] = 1;
  }
  return isComposite.reduce((primes, one) => primes + 1 - one, 0);
}
