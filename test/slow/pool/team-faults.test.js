import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { createTeam } from 'tsmpi/pool';
import { expectRejection, range, rejection, TEAM_TASKS } from '../../pool/support.js';
import { project } from '../../support/command.js';

// What ranks 0 and 1 do, the error, and whether the ranks can go on.
const FAULTS = [
  [['barrier', 'exit'], 'ERR_PEER_EXITED', 'rank 1 exited with status 5', false],
  [['nothing', 'abort'], 'ERR_PEER_EXITED', 'rank 1 called abort(3)', false],
  [['barrier', 'throw'], 'E_MINE', 'on rank 1', false],
  [['bcast', 'throw'], 'E_MINE', 'on rank 1', false],
  [['send', 'throw'], 'E_MINE', 'on rank 1', false],
  [['loop', 'throw'], 'E_MINE', 'on rank 1', false],
  [['nothing', 'barrier'], 'ERR_DEADLOCK', 'on rank 1', false],
  [['await', 'nothing'], 'ERR_DEADLOCK', 'on rank 0', false],
  [['recv', 'throw'], 'E_MINE', 'on rank 1', true],
  [['recv', 'recv'], 'ERR_DEADLOCK', 'team-tasks.mjs', true],
  [['recv', 'nothing'], 'ERR_DEADLOCK', '(has returned)', true],
];

for (const threads of [false, true]) {
  describe(`a team of ${threads ? 'threads' : 'processes'}, whose ranks fail`, () => {
    let team;
    before(async () => (team = await createTeam(TEAM_TASKS, { ranks: 2, threads })));
    after(() => team.close());

    const killed = [
      ['barrier', 'kill'],
      'ERR_PEER_EXITED',
      threads ? 'process' : 'rank 1 was',
      false,
    ];
    for (const [steps, code, text, goesOn] of [killed, ...FAULTS]) {
      it(`${goesOn ? 'goes on' : 'is replaced'} after ${steps.join(' and ')}`, async () => {
        const shared = team.alloc(Float64Array, 20).fill(1);
        const [before] = await team.run('count');
        const [failed, next] = [team.run('act', steps), team.run('count')];
        await expectRejection(failed, code, text);
        expect(await next).to.deep.equal(Array(2).fill(goesOn ? before + 1 : 1));
        expect(await team.run('broadcast', [3])).to.deep.equal([3, 3]);
        expect(await team.run('sumAndClear', [shared])).to.deep.equal([20, 20]);
      });
    }

    it('is replaced to stop an aborted call, but not to drop one that waits', async () => {
      const controllers = range(2).map(() => new AbortController());
      const [running, waiting] = controllers.map(({ signal }) =>
        rejection(team.run('act', ['loop', 'barrier'], { signal })),
      );
      for (const [index, controller] of [...controllers.entries()].reverse())
        controller.abort(index);
      expect([await running, await waiting]).to.deep.equal([0, 1]);
      const dropping = new AbortController();
      const calls = [
        team.run('count'),
        rejection(team.run('count', [], { signal: dropping.signal })),
      ];
      dropping.abort('dropped');
      expect(await Promise.all([...calls, team.run('count')])).to.deep.equal([
        [1, 1],
        'dropped',
        [2, 2],
      ]);
    });
  });
}

describe('createTeam', () => {
  it('rejects a wrong parameter, before or in the ranks', async () => {
    const create = (mca) => createTeam(TEAM_TASKS, { ranks: 2, mca });
    await expectRejection(create({ btl_sm_eagr_limit: 1 }), 'ERR_CONFIG', 'btl_sm_eager_limit');
    await expectRejection(create({ btl: 'self' }), 'ERR_CONFIG');
  });

  it("rejects as one rank's import does, and does not start such ranks for ever", async () => {
    const module = join(project(), 'tasks.mjs');
    const prelude = `const world = await (await import('tsmpi')).init();
      if (world.rank) (await import('node:fs')).appendFileSync('${module}.log', '.');`;
    writeFileSync(module, `${prelude} export const exit = () => process.exit(1);`);
    const team = await createTeam(module, { ranks: 2 });
    writeFileSync(module, `${prelude} if (world.rank) throw new Error('broken'); world.barrier();`);
    await expectRejection(team.run('exit'), 'ERR_PEER_EXITED', 'status 1');
    for (const call of range(5)) {
      await expectRejection(team.run('exit'), call < 3 ? undefined : 'ERR_PEER_EXITED', 'broken');
    }
    await team.close();
    expect(readFileSync(`${module}.log`, 'utf8')).to.equal('....');
    await expectRejection(createTeam(module, { ranks: 2 }), undefined, 'broken');
  });
});
