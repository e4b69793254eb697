import { expect } from 'chai';
import { project, tsmpi } from '../support/command.js';
import { pairConforms, TRANSPORTS } from '../support/pairs.js';
import { crossProduct, sampled } from '../support/sample.js';
import { DISTINCT, STEERED } from '../support/steered.js';

for (const [pml, settings] of STEERED) pairConforms('cma', pml, 'ordinary', settings);

const OTHERS = Object.keys(TRANSPORTS).filter((name) => name !== 'cma');
for (const [transport, [pml, settings]] of sampled(crossProduct(OTHERS, DISTINCT))) {
  pairConforms(transport, pml, 'mixed', settings);
}

const ENDING = `
  import { init } from 'tsmpi';
  const world = await init();
  const large = new Int32Array(1 << 16);
  const codeOf = (action) => {
    try { action(); } catch (error) { return error.code; }
  };
  // These rounds raise limits and lend mailboxes, both ways. Phases mean nothing to most PMLs.
  for (let round = 0; round < 12; round++) {
    world.phase(1);
    const request = world.isend(large, 1 - world.rank, 0);
    world.recv(new Int32Array(large.length), 1 - world.rank, 0);
    request.wait();
  }
  if (world.rank === 1) {
    world.irecv(new Int32Array(large.length), 0, 8);
    for (const value of [1, 2, 3]) world.send(large.fill(value), 0, 1);
    large.fill(0);
    process.exit(0);
  }
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
  const values = [1, 2, 3].map(() => (world.recv(large, 1, 1), large.at(-1)));
  console.log(...values, codeOf(() => world.recv(large, 1, 1)), codeOf(() => world.send(large, 1, 8)));
`;

describe('a rank that ends with messages staged and buffers lent', () => {
  for (const [pml, settings] of [...DISTINCT, ['profile-guided', {}], ['ob1', {}], ['coop', {}]]) {
    for (const flags of [['--threads'], [], ['--mca', 'btl', 'self,sm']]) {
      const title = [pml, ...Object.values(settings), ...flags].join(' ');
      it(`delivers them, and then fails its peer's calls: ${title}`, async () => {
        const mca = Object.entries({ pml, ...settings }).flatMap((pair) => ['--mca', ...pair]);
        const cwd = project({ 'main.mjs': ENDING });
        const args = ['run', '-n', 2, ...mca, ...flags, 'main.mjs'].map(String);
        expect(await tsmpi(args, { cwd })).to.include({
          status: 0,
          stderr: '',
          stdout: '1 2 3 ERR_PEER_EXITED ERR_PEER_EXITED\n',
        });
      });
    }
  }
});
