import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';

const COMPONENTS = ['sm', 'sharm', 'release-gather', 'yhccl'];
const PRELUDE = `
  import { readdirSync, readFileSync } from 'node:fs';
  import { counters, init } from 'tsmpi';
  const world = await init();
  const word = new Int32Array(1);
  const outcomeOf = (action) => {
    try {
      return action() ?? 'ok';
    } catch (error) {
      return error.code + ' ' + error.message;
    }
  };
`;

async function linesOf(ranks, mca, body, files = {}) {
  const cwd = project({ 'main.mjs': PRELUDE + body, ...files });
  const flags = Object.entries(mca).flatMap(([name, value]) => ['--mca', name, value]);
  const { status, stdout, stderr } = await tsmpi(['run', '-n', ranks, ...flags, 'main.mjs'], {
    cwd,
    env: { NODE_OPTIONS: '--expose-gc' },
  });
  expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
  return stdout.trim().split('\n');
}

describe("a collective's shared segment", () => {
  for (const component of COMPONENTS) {
    it(`${component} unstalls a sender, and reports a wrong count and an exit`, async () => {
      const lines = await linesOf(
        2,
        { coll: `${component},basic`, pml: 'ob1', pml_ob1_unexpected_limit: '64k' },
        `
        const [uneven, abandoned, unused] = [world.dup(), world.dup(), world.dup()];
        for (const comm of [world, uneven, abandoned]) comm.allreduce(word, word);

        for (let i = 0; i < 2000 && world.rank === 1; i++) world.send(word, 0);
        world.allreduce(word, word);
        for (let i = 0; i < 2000 && world.rank === 0; i++) world.recv(word, 1);

        if (world.rank === 1) {
          const stalls = counters().pml_ob1_credit_stalls;
          const whole = new Int32Array(8);
          const outcome = outcomeOf(() => uneven.bcast(whole.subarray(0, 2)));
          console.log(JSON.stringify([stalls > 0, outcome.split(' ')[0], whole.includes(7)]));
          world.send(word, 0);
        } else {
          outcomeOf(() => uneven.bcast(new Int32Array(8).fill(7)));
          world.recv(word, 1);
          for (const comm of [abandoned, unused]) console.log(outcomeOf(() => comm.allreduce(word, word)).split(' ')[0]);
        }`,
      );
      expect(lines.sort()).to.deep.equal([
        'ERR_PEER_EXITED',
        'ERR_PEER_EXITED',
        '[true,"ERR_MISMATCH",false]',
      ]);
    });
  }

  it('keeps no descriptor, and is unmapped once its communicator is freed', async () => {
    const lines = await linesOf(
      2,
      { coll: 'sharm,basic' },
      `
      const descriptors = () => readdirSync('/proc/self/fd').length;
      const mappings = () => readFileSync('/proc/self/maps', 'utf8').split('memfd:tsmpi').length;
      const comms = Array.from({ length: 20 }, () => world.dup());
      const before = [descriptors(), mappings()];
      for (const comm of comms) comm.allreduce(word, word);
      const used = [descriptors() - before[0], mappings() - before[1]];
      for (const comm of comms) comm.free();
      for (let tries = 0; tries < 200 && mappings() > before[1]; tries++) {
        gc();
        await new Promise((resolve) => setTimeout(resolve, 5));
      }
      console.log(...used, mappings() - before[1], comms.length);`,
    );
    expect(lines).to.deep.equal(['0 20 0 20', '0 20 0 20']);
  });

  it('fails on every rank if it is too large', async () => {
    const mca = { coll: 'sharm,basic', coll_sharm_slots: 1024, coll_sharm_fragment_size: '16m' };
    const lines = await linesOf(3, mca, 'console.log(outcomeOf(() => world.bcast(word)));');
    expect(lines).to.have.length(3);
    for (const line of lines) expect(line).to.match(/^ERR_NO_MEM rank 0 .* the limit is 2 GiB/);
  });

  it('fails on every rank if one cannot prepare it, and can be tried again', async () => {
    const plugin = `
      import { Coll, defineComponent, Layout, SharedSegment } from 'tsmpi/plugin';
      let attempts = 0;
      export default defineComponent(Coll, {
        name: 'frail', help: 'Fails once.', priority: 99,
        open: ({ comm }) => ({
          barrier: () => void SharedSegment.create(comm, new Layout(comm.size), () => {
            if (attempts++ === 0 && comm.rank === 2) throw new Error('no room');
          }),
        }),
      });`;
    const files = {
      'frail.mjs': plugin,
      '.tsmpirc.json': JSON.stringify({
        version: 1,
        plugins: ['./frail.mjs'],
        mca: { coll: 'frail,basic' },
      }),
    };
    const body = 'console.log(outcomeOf(() => world.barrier()), outcomeOf(() => world.barrier()));';
    const line =
      "ERR_NO_MEM rank 2 cannot set up a collective's shared memory: no room. (in barrier at main.mjs:13) ok";
    expect(await linesOf(3, { coll: 'frail,basic' }, body, files)).to.deep.equal([
      line,
      line,
      line,
    ]);
  });
});
