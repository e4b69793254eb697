// The CG kernel of the NAS Parallel Benchmarks, checked against its published result.
// tsmpi run -n 4 examples/cg/main.ts A
import { init, wtime } from 'tsmpi';
import { readOnRoot } from '../common/command-line.js';
import { CLASSES, isVerified } from './classes.js';
import { CgSolver } from './solver.js';

const USAGE = `tsmpi run examples/cg/main.ts [${Object.keys(CLASSES).join('|')}]`;
const DEFAULT_CLASS = 'W';

const world = await init();
const name = readOnRoot(world, USAGE, () => {
  const given = process.argv.slice(2).join(' ') || DEFAULT_CLASS;
  if (Object.hasOwn(CLASSES, given.toUpperCase())) return given.toUpperCase();
  throw new Error(`${JSON.stringify(given)} is not a problem class.`);
});
const problem = CLASSES[name];
if (world.rank === 0) {
  console.log(`NAS CG: class ${name}, order ${problem.order}, ranks: ${world.size}`);
}

const solver = new CgSolver(world, problem);
world.barrier();
const start = wtime();
const { zeta, residual } = solver.run().at(-1)!;
const seconds = wtime() - start;

if (world.rank === 0) {
  const verified = isVerified(problem, zeta);
  console.log(`Zeta       ${zeta}`);
  console.log(`Published  ${problem.zeta}`);
  console.log(`Error      ${Math.abs(zeta - problem.zeta).toExponential(1)}`);
  console.log(`Residual   ${residual.toExponential(1)}`);
  console.log(`Time       ${seconds.toFixed(3)} s`);
  console.log(verified ? 'Verification successful' : 'Verification FAILED');
  if (!verified) process.exitCode = 1;
}
