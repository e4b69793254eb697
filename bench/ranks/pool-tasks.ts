// What the workers of each pool run.

export function empty(): void {}

export function echo(value: unknown): unknown {
  return value;
}

export function compute(rounds: number): number {
  let hash = 0;
  for (let round = 0; round < rounds; round++) hash = (Math.imul(hash, 31) + round) | 0;
  return hash;
}
