import { type Communicator, strided, type StridedView } from 'tsmpi';
import { partition } from '../common/partition.js';

export interface Plate {
  /** The cells whose temperature changes. A border one cell wide surrounds them. */
  readonly rows: number;
  readonly columns: number;
  /** The temperature at the start. The border keeps it: rows -1 and `rows`, columns likewise. */
  initial(row: number, column: number): number;
}

/** The part of the plate that one rank of the grid works on. */
export interface Rectangle {
  readonly top: number;
  readonly left: number;
  readonly rows: number;
  readonly columns: number;
}

export function rectangleOf(plate: Plate, grid: Communicator, rank: number): Rectangle {
  const [down, across] = grid.coordsOf(rank);
  const strips = partition(plate.rows, grid.dims[0]);
  const bands = partition(plate.columns, grid.dims[1]);
  return {
    top: strips.offsets[down],
    left: bands.offsets[across],
    rows: strips.counts[down],
    columns: bands.counts[across],
  };
}

/** A rectangle's cells inside a halo, which holds the neighbours' nearest cells or else the border. */
export class Tile {
  /** These two are in the order of a grid's neighbours: above, below, left and right. */
  readonly edges: StridedView[];
  readonly halos: StridedView[];
  readonly inside: StridedView;
  private readonly cells: Float64Array;
  private readonly width: number;

  constructor(
    plate: Plate,
    private readonly area: Rectangle,
  ) {
    const { top, left, rows, columns } = area;
    const width = (this.width = columns + 2);
    this.cells = Float64Array.from({ length: (rows + 2) * width }, (_, cell) =>
      plate.initial(top + Math.floor(cell / width) - 1, left + (cell % width) - 1),
    );
    const part = (row: number, column: number, shape: number[]): StridedView =>
      strided(this.cells, { shape, stride: [width, 1], offset: row * width + column });
    const row = (at: number): StridedView => part(at, 1, [1, columns]);
    const column = (at: number): StridedView => part(1, at, [rows, 1]);
    this.edges = [row(1), row(rows), column(1), column(columns)];
    this.halos = [row(0), row(rows + 1), column(0), column(columns + 1)];
    this.inside = part(1, 1, [rows, columns]);
  }

  /** Each cell becomes the mean of its four neighbours in `earlier`. */
  relax(earlier: Tile): void {
    const { width, cells } = this;
    const from = earlier.cells;
    for (let row = 1; row <= this.area.rows; row++) {
      const end = (row + 1) * width - 1;
      for (let cell = row * width + 1; cell < end; cell++) {
        cells[cell] =
          (from[cell - width] + from[cell + width] + from[cell - 1] + from[cell + 1]) / 4;
      }
    }
  }

  largestDifference(other: Tile): number {
    const { width, cells } = this;
    let largest = 0;
    for (let row = 1; row <= this.area.rows; row++) {
      for (let cell = row * width + 1; cell < (row + 1) * width - 1; cell++) {
        largest = Math.max(largest, Math.abs(cells[cell] - other.cells[cell]));
      }
    }
    return largest;
  }
}
