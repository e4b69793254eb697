import { type Communicator, strided } from 'tsmpi';
import { partition } from '../common/partition.js';
import { fft } from './line.js';

/** This rank's share of the rows of a complex matrix. */
export class Slab {
  readonly firstRow: number;
  readonly ownRows: number;
  readonly data: Float64Array;

  constructor(
    private readonly comm: Communicator,
    readonly rows: number,
    readonly columns: number,
  ) {
    const { counts, offsets } = partition(rows, comm.size);
    this.firstRow = offsets[comm.rank];
    this.ownRows = counts[comm.rank];
    this.data = new Float64Array(2 * this.ownRows * columns);
  }

  /** The 2-D transform. A column is spread over all ranks, so it is first turned into a row. */
  transform(): void {
    const turned = new Slab(this.comm, this.columns, this.rows);
    this.transformRows();
    this.transposeInto(turned);
    turned.transformRows();
    turned.transposeInto(this);
  }

  /** The whole matrix, on rank 0. */
  gather(): Float64Array | undefined {
    const { comm, rows, columns } = this;
    const all = comm.rank === 0 ? new Float64Array(2 * rows * columns) : undefined;
    comm.gatherv(
      this.data,
      all,
      partition(rows, comm.size).counts.map((count) => 2 * count * columns),
    );
    return all;
  }

  private transformRows(): void {
    const width = 2 * this.columns;
    for (let at = 0; at < this.data.length; at += width) fft(this.data.subarray(at, at + width));
  }

  /** Each rank gets a block of columns, which is read row by row and written column by column. */
  private transposeInto(target: Slab): void {
    const leaving = partition(this.columns, this.comm.size);
    const arriving = partition(this.rows, this.comm.size);
    this.comm.alltoallw(
      leaving.counts.map((count, rank) =>
        strided(this.data, {
          shape: [this.ownRows, count, 2],
          stride: [2 * this.columns, 2, 1],
          offset: 2 * leaving.offsets[rank],
        }),
      ),
      arriving.counts.map((count, rank) =>
        strided(target.data, {
          shape: [count, target.ownRows, 2],
          stride: [2, 2 * target.columns, 1],
          offset: 2 * arriving.offsets[rank],
        }),
      ),
    );
  }
}
