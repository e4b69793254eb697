const SEED = 314159265n;
const MULTIPLIER = 5n ** 13n;
const BITS = 46;

/** The benchmark's numbers in (0, 1). The products have up to 77 bits, hence BigInt. */
export function nasRandom(): () => number {
  let state = SEED;
  return () => {
    state = BigInt.asUintN(BITS, state * MULTIPLIER);
    return Number(state) / 2 ** BITS;
  };
}
