import {
  type Communicator,
  dimsCreate,
  MAX,
  type PersistentRequest,
  PROC_NULL,
  startAll,
  strided,
  waitAll,
} from 'tsmpi';
import { type Plate, rectangleOf, Tile } from './tile.js';

export type { Plate };

const STEPPING = 1;

/** The messages that fill a tile's halo. Where there is no neighbour it stays as it is: the border. */
function haloExchange(grid: Communicator, { edges, halos }: Tile): PersistentRequest[] {
  const shifts = [0, 1].map((axis) => grid.shift(axis));
  const neighbours = shifts.flatMap(({ source, dest }) => [source, dest]);
  const sides = [...neighbours.keys()].filter((side) => neighbours[side] !== PROC_NULL);
  return [
    ...sides.map((side) => grid.recvInit(halos[side], neighbours[side], 0)),
    ...sides.map((side) => grid.sendInit(edges[side], neighbours[side], 0)),
  ];
}

/** Jacobi iteration on a plate that is cut into one tile for each rank of a 2-D grid. */
export class HeatSolver {
  /** With more ranks than rows or columns, some are beyond the grid and have no tile. */
  private readonly grid: Communicator | undefined;
  /** The current step, and the one before it. */
  private readonly tiles: Tile[] = [];
  private readonly exchanges: PersistentRequest[][] = [];

  constructor(
    private readonly comm: Communicator,
    private readonly plate: Plate,
  ) {
    const [down, across] = dimsCreate(comm.size, [0, 0]);
    this.grid = comm.cart([Math.min(down, plate.rows), Math.min(across, plate.columns)]);
    if (this.grid === undefined) return;
    const area = rectangleOf(plate, this.grid, this.grid.rank);
    this.tiles = [new Tile(plate, area), new Tile(plate, area)];
    for (const tile of this.tiles) this.exchanges.push(haloExchange(this.grid, tile));
  }

  /** All ranks must advance by the same number of steps. */
  advance(steps: number): void {
    const { grid, tiles, exchanges } = this;
    if (grid === undefined) return;
    for (let step = 0; step < steps; step++) {
      const [current, next] = tiles;
      // pml/profile-guided chooses a protocol for the phase's messages. Other PMLs ignore it.
      grid.phase(STEPPING);
      startAll(exchanges[0]);
      waitAll(exchanges[0]);
      next.relax(current);
      tiles.reverse();
      exchanges.reverse();
    }
    grid.phase(0);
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
