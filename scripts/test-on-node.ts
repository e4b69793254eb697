// Runs the core suite on another major version of Node, with the second addon and without it.
// Arguments after the version replace the list of test files.
import { join } from 'node:path';
import { ScratchCheckout } from './scratch-checkout.js';

const CORE = [
  'test/{native,memory,mpi,pml,progress,btl,launcher,mca,values,pool}/*.test.js',
  'test/components/{btl,common,osc}/*.test.js',
  ...['conformance', 'champion'].map((name) => `test/components/pml/${name}.test.js`),
  ...['conformance', 'flat', 'user-buffers'].map((name) => `test/components/coll/${name}.test.js`),
  ...['wrong-arguments', 'newer-javascript', 'one-addon', 'launcher-programs', 'faults/ending'].map(
    (name) => `test/slow/${name}.test.js`,
  ),
];

const [major, ...chosen] = process.argv.slice(2);
if (!/^\d+$/.test(major ?? '')) {
  console.error('Usage: npm run test:node -- MAJOR [FILES]');
  process.exit(2);
}

const checkout = new ScratchCheckout();
const prefix = join(checkout.root, 'tmp', 'node');
// The package's install script fetches the binary, and its headers, for this machine.
const quiet = ['--no-audit', '--no-fund', '--ignore-scripts=false'];
checkout.run('npm', ['install', '--prefix', prefix, ...quiet, `node@${major}`]);
const bin = join(prefix, 'node_modules', 'node', 'bin');
const node = join(bin, 'node');
const env = { PATH: `${bin}:${process.env.PATH}` };

// With CI set, the build fails if the second addon does not compile cleanly.
checkout.run(node, ['--import', 'tsx', 'scripts/build.ts', '--no-types'], { ...env, CI: 'true' });
checkout.test(node, chosen.length > 0 ? chosen : CORE, env);
if (chosen.length === 0) checkout.stress(node, 0.25, env);
