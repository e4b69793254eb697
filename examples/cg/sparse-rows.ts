/** Consecutive rows of a sparse matrix, in compressed sparse row form. */
export class SparseRows {
  /** Row i has the entries from `starts[i]` up to `starts[i + 1]`. */
  private readonly starts: Int32Array;
  private readonly columns: Int32Array;
  private readonly values: Float64Array;

  /** `entriesOf` gives the values of one row by column. */
  constructor(count: number, entriesOf: (row: number) => ReadonlyMap<number, number>) {
    const columns: number[] = [];
    const values: number[] = [];
    this.starts = new Int32Array(count + 1);
    for (let row = 0; row < count; row++) {
      for (const [column, value] of entriesOf(row)) {
        columns.push(column);
        values.push(value);
      }
      this.starts[row + 1] = columns.length;
    }
    this.columns = new Int32Array(columns);
    this.values = new Float64Array(values);
  }

  /** Multiplies by a whole vector. `product` gets one element for each of these rows. */
  multiply(vector: Float64Array, product: Float64Array): void {
    const { starts, columns, values } = this;
    for (let row = 0; row < product.length; row++) {
      const end = starts[row + 1];
      let sum = 0;
      for (let entry = starts[row]; entry < end; entry++) {
        sum += values[entry] * vector[columns[entry]];
      }
      product[row] = sum;
    }
  }
}
