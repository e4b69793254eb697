import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { launch } from 'tsmpi';
import { FOR_NPM, node, project } from '../support/command.js';
import { conformance } from '../support/conformance.js';

const PROGRAM = `
  import { init } from 'tsmpi';
  const world = await init({ mca: { mpi_adopt_after: 1 } });
  const array = new Float64Array(1e6).fill(world.rank);
  for (let round = 0; round < 3; round++) world.allreduce(array, array);
  const loaded = process.report.getReport().sharedObjects.join();
  console.log(process.arch, array.at(-1), /tsmpi-arm64/.test(loaded), /pins-arm64/.test(loaded));
`;

describe('on an emulated arm64', () => {
  const { execPath } = process;
  let folder;

  before(async function () {
    if (process.arch === 'arm64') this.skip();
    const args = ['--import', 'tsx', 'scripts/prepare-arm64.ts'];
    const prepared = await node(args, { env: FOR_NPM, timeout: 500_000 });
    expect(prepared).to.include({ status: 0, stderr: '' });
    folder = project({
      'program.mjs': PROGRAM,
      node: `#!/bin/sh\nexec qemu-aarch64-static -L /usr/aarch64-linux-gnu "$ARM64_NODE" "$@"`,
    });
    chmodSync(join(folder, 'node'), 0o755);
    process.env.ARM64_NODE = prepared.stdout.trim();
    // The launcher starts its ranks with this.
    process.execPath = join(folder, 'node');
  });

  after(() => (process.execPath = execPath));

  it('ranks run on the arm64 Node, with both addons', async () => {
    let output = '';
    const stdout = { write: (chunk, done) => done(void (output += chunk)) };
    await launch(join(folder, 'program.mjs'), { ranks: 2, stdout, timeout: 300 });
    expect(output).to.equal('arm64 4 true true\n'.repeat(2));
  });

  for (const framework of ['pml', 'coll', 'osc']) {
    conformance(framework, 'the default', { ranks: 2, buffers: 'mixed', sample: 1, timeout: 900 });
  }
});
