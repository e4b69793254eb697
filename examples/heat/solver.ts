import { type Communicator, MAX, PROC_NULL } from 'tsmpi';
import { type Partition, partition } from '../common/partition.js';

export interface Plate {
  /** The cells whose temperature changes. A border one cell wide surrounds them. */
  readonly rows: number;
  readonly columns: number;
  /** The temperature at the start. The border keeps it: rows -1 and `rows`, columns likewise. */
  initial(row: number, column: number): number;
}

/**
 * Jacobi iteration on a plate that is cut into one strip of rows for each rank. Above and below its
 * strip a rank keeps a halo: a copy of the neighbour's nearest row, or else the border.
 */
export class HeatSolver {
  private readonly strips: Partition;
  private readonly ownRows: number;
  /** The length of a stored row, with its two border cells. */
  private readonly width: number;
  private readonly above: number;
  private readonly below: number;
  private current: Float64Array;
  private previous: Float64Array;

  constructor(
    private readonly comm: Communicator,
    private readonly plate: Plate,
  ) {
    const { rank, size } = comm;
    this.strips = partition(plate.rows, size);
    this.ownRows = this.strips.counts[rank];
    this.width = plate.columns + 2;

    // With more ranks than rows, the last ranks have no strip and are nobody's neighbour.
    const ranksWithRows = Math.min(size, plate.rows);
    this.above = rank > 0 && rank < ranksWithRows ? rank - 1 : PROC_NULL;
    this.below = rank + 1 < ranksWithRows ? rank + 1 : PROC_NULL;

    const firstRow = this.strips.offsets[rank];
    this.current = Float64Array.from({ length: (this.ownRows + 2) * this.width }, (_, cell) =>
      plate.initial(firstRow + Math.floor(cell / this.width) - 1, (cell % this.width) - 1),
    );
    this.previous = this.current.slice();
  }

  /** All ranks must advance by the same number of steps. */
  advance(steps: number): void {
    for (let step = 0; step < steps; step++) {
      this.exchangeHalos();
      [this.previous, this.current] = [this.current, this.previous];
      relax(this.previous, this.current, this.ownRows, this.width);
    }
  }

  /** The most that the last step changed any cell of the plate. All ranks must call it. */
  largestChange(): number {
    const largest = new Float64Array(1);
    for (let cell = this.width; cell < (this.ownRows + 1) * this.width; cell++) {
      largest[0] = Math.max(largest[0], Math.abs(this.current[cell] - this.previous[cell]));
    }
    this.comm.allreduce(largest, largest, MAX);
    return largest[0];
  }

  /** The plate on rank 0, row by row without its border. All ranks must call it. */
  gather(): Float64Array | undefined {
    const { rows, columns } = this.plate;
    const mine = new Float64Array(this.ownRows * columns);
    for (let row = 0; row < this.ownRows; row++) mine.set(this.row(row), row * columns);
    const all = this.comm.rank === 0 ? new Float64Array(rows * columns) : undefined;
    const counts = this.strips.counts.map((count) => count * columns);
    this.comm.gatherv(mine, all, counts);
    return all;
  }

  /** All shift a row up, and then all shift a row down. `PROC_NULL` leaves the border as it is. */
  private exchangeHalos(): void {
    const { comm, ownRows, above, below } = this;
    comm.sendrecv(this.row(0), above, this.row(ownRows), below);
    comm.sendrecv(this.row(ownRows - 1), below, this.row(-1), above);
  }

  /** A view of one row of the strip. Rows -1 and `ownRows` are the halos. */
  private row(index: number): Float64Array {
    const start = (index + 1) * this.width + 1;
    return this.current.subarray(start, start + this.plate.columns);
  }
}

/** Each cell becomes the mean of its four neighbours. */
function relax(from: Float64Array, to: Float64Array, rows: number, width: number): void {
  for (let row = 1; row <= rows; row++) {
    const end = (row + 1) * width - 1;
    for (let cell = row * width + 1; cell < end; cell++) {
      to[cell] = (from[cell - width] + from[cell + width] + from[cell - 1] + from[cell + 1]) / 4;
    }
  }
}
