import { type Communicator, dimsCreate, MAX, strided } from 'tsmpi';
import { type Plate, rectangleOf, Tile } from './tile.js';

export type { Plate };

/** Jacobi iteration on a plate that is cut into one tile for each rank of a 2-D grid. */
export class HeatSolver {
  /** With more ranks than rows or columns, some are beyond the grid and have no tile. */
  private readonly grid: Communicator | undefined;
  /** The current step, and the one before it. */
  private readonly tiles: Tile[] = [];

  constructor(
    private readonly comm: Communicator,
    private readonly plate: Plate,
  ) {
    const [down, across] = dimsCreate(comm.size, [0, 0]);
    this.grid = comm.cart([Math.min(down, plate.rows), Math.min(across, plate.columns)]);
    if (this.grid === undefined) return;
    const area = rectangleOf(plate, this.grid, this.grid.rank);
    this.tiles = [new Tile(plate, area), new Tile(plate, area)];
  }

  /** All ranks must advance by the same number of steps. */
  advance(steps: number): void {
    const { grid, tiles } = this;
    for (let step = 0; grid !== undefined && step < steps; step++) {
      const [current, next] = tiles;
      // Where there is no neighbour, the halo stays as it is: the border.
      grid.neighborAlltoallw(current.edges, current.halos);
      next.relax(current);
      tiles.reverse();
    }
  }

  /** The most that the last step changed any cell of the plate. All ranks must call it. */
  largestChange(): number {
    const [current, previous] = this.tiles;
    return this.comm.values.allreduce(this.grid ? current.largestDifference(previous) : 0, MAX);
  }

  /** The plate on rank 0, row by row without its border. All ranks must call it. */
  gather(): Float64Array | undefined {
    const { grid, plate } = this;
    if (grid === undefined) return undefined;
    const all = grid.rank === 0 ? new Float64Array(plate.rows * plate.columns) : undefined;
    const ranks = [...Array(grid.size).keys()];
    const places = ranks.map((rank) => {
      const { top, left, rows, columns } = rectangleOf(plate, grid, rank);
      const offset = top * plate.columns + left;
      return all && strided(all, { shape: [rows, columns], stride: [plate.columns, 1], offset });
    });
    grid.alltoallw(
      ranks.map((rank) => (rank === 0 ? this.tiles[0].inside : undefined)),
      places,
    );
    return all;
  }
}
