// Heat spreads into a cold plate from its top edge.
// tsmpi run -n 4 examples/heat/main.ts --rows 301 --columns 200 --steps 5000
import { parseArgs } from 'node:util';
import { init, wtime } from 'tsmpi';
import { readOnRoot, wholeNumber } from '../common/command-line.js';
import { HeatSolver } from './solver.js';

const USAGE = 'tsmpi run examples/heat/main.ts [--rows N] [--columns N] [--steps N]';
const HOT = 100;

const world = await init();
const { rows, columns, steps } = readOnRoot(world, USAGE, () => {
  const { values } = parseArgs({
    options: {
      rows: { type: 'string', default: '256' },
      columns: { type: 'string', default: '256' },
      steps: { type: 'string', default: '2000' },
    },
  });
  return {
    rows: wholeNumber('--rows', values.rows, 1),
    columns: wholeNumber('--columns', values.columns, 1),
    steps: wholeNumber('--steps', values.steps, 0),
  };
});

const solver = new HeatSolver(world, { rows, columns, initial: (row) => (row < 0 ? HOT : 0) });
world.barrier();
const start = wtime();
solver.advance(steps);
const change = solver.largestChange();
const seconds = wtime() - start;

const cells = solver.gather();
if (cells !== undefined) {
  const mean = cells.reduce((sum, cell) => sum + cell) / cells.length;
  console.log(`Heat diffusion: ${rows} x ${columns} cells, ${steps} steps, ranks: ${world.size}`);
  console.log(`Mean temperature  ${mean}`);
  console.log(`Last change       ${change}`);
  console.log(`Time              ${seconds.toFixed(3)} s`);
}
