/** Rank i has `counts[i]` consecutive items, from `offsets[i]`. The `v` collectives take it as is. */
export interface Partition {
  readonly counts: readonly number[];
  readonly offsets: readonly number[];
}

/** Shares items as evenly as can be. The first ranks take the remainder, so the last may get none. */
export function partition(items: number, ranks: number): Partition {
  const least = Math.floor(items / ranks);
  const remainder = items % ranks;
  const eachRank = [...Array(ranks).keys()];
  return {
    counts: eachRank.map((rank) => least + (rank < remainder ? 1 : 0)),
    offsets: eachRank.map((rank) => rank * least + Math.min(rank, remainder)),
  };
}
