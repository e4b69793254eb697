type Row = readonly [bytes: number, microseconds: number];

const COPY_SIZES = [64, 4096, 262144, 4194304];
const COPIES = 5;

/** X: the time that a transfer takes when nothing holds it up. */
export class TransferTable {
  private constructor(private readonly rows: readonly Row[]) {}

  static parse(text: string): TransferTable | undefined {
    const rows = text.split(',').map((pair): Row => {
      const [, bytes, time] = /^(\d+):(\d+\.?\d*)$/.exec(pair.trim()) ?? [];
      return [Number(bytes), Number(time)];
    });
    const ascends = rows.every(([bytes], at) => bytes > (at === 0 ? 0 : rows[at - 1][0]));
    return ascends ? new TransferTable(rows) : undefined;
  }

  /** For want of a measured table: no transfer is quicker than one copy within this rank. */
  static ofCopies(): TransferTable {
    const rows = COPY_SIZES.map((bytes): Row => {
      const [source, target] = [new Uint8Array(bytes).fill(1), new Uint8Array(bytes)];
      const times = Array.from({ length: COPIES }, () => {
        const start = performance.now();
        target.set(source);
        return (performance.now() - start) * 1000;
      });
      return [bytes, Math.min(...times)];
    });
    return new TransferTable(rows);
  }

  /** Linear between the rows, level before the first, and at the last one's rate after it. */
  timeOf(bytes: number): number {
    const { rows } = this;
    if (bytes <= rows[0][0]) return rows[0][1];
    for (let at = 1; at < rows.length; at++) {
      const below = rows[at - 1];
      const above = rows[at];
      if (bytes > above[0]) continue;
      return below[1] + ((above[1] - below[1]) * (bytes - below[0])) / (above[0] - below[0]);
    }
    const last = rows[rows.length - 1];
    return (last[1] * bytes) / last[0];
  }

  toString(): string {
    return this.rows.map(([bytes, time]) => `${bytes}:${time.toFixed(3)}`).join(',');
  }
}
