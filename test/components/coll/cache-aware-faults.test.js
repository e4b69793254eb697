import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';

const SIZES = { shmbcast: 300, numa: 200, mic: 100, cla: 8 };
const rules = Object.entries(SIZES).map(([use, minBytes]) => ({ op: 'bcast', minBytes, use }));
rules.push({ op: 'barrier', use: 'mic', algorithm: 'centralized_packed' });

// Rank 1 passes a wrong size and ends. Rank 2 stays, so the root has to tell which of them is gone.
const PROGRAM = `
  import { init } from 'tsmpi';
  const world = await init();
  const sizes = Object.entries(${JSON.stringify(SIZES)});
  const report = (name, action) => {
    try {
      action();
    } catch (error) {
      console.log(name, error.code);
    }
  };
  world.barrier();
  // Each has its own, because an error ends a communicator's collectives.
  const comms = Object.fromEntries(sizes.map(([name]) => [name, world.dup()]));
  for (const [name, bytes] of sizes) comms[name].bcast(new Uint8Array(bytes));
  if (world.rank === 2) world.values.recv(0);
  if (world.rank === 1) {
    for (const [name, bytes] of sizes) report(name, () => comms[name].bcast(new Uint8Array(bytes + 1)));
  }
  if (world.rank === 0) {
    for (let call = 0; call < 3; call++) {
      for (const [name, bytes] of sizes) report(name, () => comms[name].bcast(new Uint8Array(bytes)));
    }
    report('barrier', () => world.barrier());
    world.values.send('done', 2);
  }
`;

describe('shmbcast, numa, mic and cla', () => {
  it('report a wrong size and a rank that has ended', async () => {
    const cwd = project({ 'main.mjs': PROGRAM, 'rules.json': JSON.stringify({ rules }) });
    const command = ['run', '-n', '3', '--config', './rules.json', 'main.mjs'];
    const { status, stdout, stderr } = await tsmpi(command, { cwd });
    expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
    const expected = Object.keys(SIZES).flatMap((name) => [
      `${name} ERR_MISMATCH`,
      `${name} ERR_PEER_EXITED`,
    ]);
    expect([...new Set(stdout.trim().split('\n'))]).to.have.members([
      ...expected,
      'barrier ERR_PEER_EXITED',
    ]);
  });
});
