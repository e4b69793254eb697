import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';

const cwd = project({
  'exit.mjs': `
    import { init } from 'tsmpi';
    const world = await init();
    const [total, sliced] = [new Int32Array(1), new Int32Array(20_000)];
    const requests = world.rank === 3 ? [] : [world.ibarrier(), world.iallreduce(total, total)];
    const survivors = world.split(world.rank === 3 ? undefined : 0);
    const finish = [
      (request) => request.wait(),
      (request) => request,
      (request) => { while (!request.test()); },
    ][world.rank];
    // The last two start after rank 3 is known to have ended.
    const calls = [() => requests[0], () => requests[1], () => world.ibarrier(), () => world.iallreduce(sliced, sliced)];
    for (const next of survivors ? calls : []) {
      try {
        await finish(next());
      } catch (error) {
        console.log(error.code, error.message.includes('world rank 3 has ended'));
      }
    }
    survivors?.ibarrier().wait();
  `,
  'rules.yaml': `rules: [{ op: ibcast, minBytes: 1k, use: nbc, algorithm: partitioned }, { op: ibarrier, use: basic }]`,
});

describe('non-blocking collectives in a job', () => {
  for (const name of ['flat', 'nbc']) {
    it(`fail on every rank when a peer ends, however they are waited for, on ${name}`, async () => {
      const flags = ['-n', '4', '--timeout', '30', '--mca', 'coll', `${name},basic`];
      const result = await tsmpi(['run', ...flags, 'exit.mjs'], { cwd });
      expect(result).to.include({ status: 0, stdout: 'ERR_PEER_EXITED true\n'.repeat(12) });
    });
  }

  it('follow rules, which tsmpi info shows', async () => {
    const { stdout } = await tsmpi(['info', '--parsable', '--config', 'rules.yaml'], { cwd });
    expect(stdout.split('\n')).to.include.members([
      'selection:coll:ibcast:0:flat:exchange',
      'selection:coll:ibcast:1024:nbc:partitioned',
      'selection:coll:ibarrier:0:basic:linear',
    ]);
  });
});
