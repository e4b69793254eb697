import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';

const cwd = project({
  'exit.mjs': `
    import { init } from 'tsmpi';
    const world = await init();
    const total = new Int32Array(1);
    const requests = world.rank === 3 ? [] : [world.ibarrier(), world.iallreduce(total, total)];
    const survivors = world.split(world.rank === 3 ? undefined : 0);
    const finish = [
      (request) => request.wait(),
      (request) => request,
      (request) => { while (!request.test()); },
    ][world.rank];
    // The last starts after rank 3 is known to have ended.
    for (const next of survivors ? [() => requests[0], () => requests[1], () => world.ibarrier()] : []) {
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
  it('fail on every rank when a peer ends, however they are waited for', async () => {
    const result = await tsmpi(['run', '-n', '4', '--timeout', '30', 'exit.mjs'], { cwd });
    expect(result).to.include({ status: 0, stdout: 'ERR_PEER_EXITED true\n'.repeat(9) });
  });

  it('follow rules, which tsmpi info shows', async () => {
    const { stdout } = await tsmpi(['info', '--parsable', '--config', 'rules.yaml'], { cwd });
    expect(stdout.split('\n')).to.include.members([
      'selection:coll:ibcast:0:nbc:binomial',
      'selection:coll:ibcast:1024:nbc:partitioned',
      'selection:coll:ibarrier:0:basic:linear',
    ]);
  });
});
