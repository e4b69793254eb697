// A 2-D Fourier transform with two all-to-all transposes, checked against a serial one.
// tsmpi run -n 4 examples/fft/main.ts --rows 256 --columns 128
import { parseArgs } from 'node:util';
import { init, wtime } from 'tsmpi';
import { readOnRoot, wholeNumber } from '../common/command-line.js';
import { plainTransform } from './line.js';
import { Slab } from './slab.js';

const USAGE = 'tsmpi run examples/fft/main.ts [--rows N] [--columns N]';
const TOLERANCE = 1e-12;

function powerOfTwo(name: string, text: string): number {
  const value = wholeNumber(name, text, 1);
  if (Number.isInteger(Math.log2(value))) return value;
  throw new Error(`${name} is ${value}, not a power of two.`);
}

const world = await init();
const { rows, columns } = readOnRoot(world, USAGE, () => {
  const { values } = parseArgs({
    options: {
      rows: { type: 'string', default: '256' },
      columns: { type: 'string', default: '256' },
    },
  });
  return {
    rows: powerOfTwo('--rows', values.rows),
    columns: powerOfTwo('--columns', values.columns),
  };
});

const slab = new Slab(world, rows, columns);
const first = 2 * slab.firstRow * columns;
for (let at = 0; at < slab.data.length; at++) slab.data[at] = Math.cos((first + at) ** 1.5);
const expected = slab.gather();

const start = wtime();
slab.transform();
const seconds = wtime() - start;

const found = slab.gather();
if (found !== undefined && expected !== undefined) {
  for (let row = 0; row < rows; row++) plainTransform(expected, row * columns, 1, columns);
  for (let column = 0; column < columns; column++) plainTransform(expected, column, columns, rows);
  const largest = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const error = found.reduce(
    (most, value, at) => Math.max(most, Math.abs(value - expected[at]) / largest),
    0,
  );
  console.log(`2-D FFT: ${rows} x ${columns} points, ranks: ${world.size}`);
  console.log(`Relative error  ${error.toExponential(1)}`);
  console.log(`Time            ${seconds.toFixed(3)} s`);
  console.log(
    error <= TOLERANCE
      ? 'It equals the serial transform.'
      : 'IT DIFFERS from the serial transform.',
  );
  if (!(error <= TOLERANCE)) process.exitCode = 1;
}
