import { expect } from 'chai';
import { createTeam } from 'tsmpi/pool';
import { expectRejection, range, TEAM_TASKS } from './support.js';

for (const threads of [false, true]) {
  describe(`a team of ${threads ? 'threads' : 'processes'}`, () => {
    let team;
    const options = { ranks: 3, threads, mca: { coll: '^flat' } };
    before(async () => (team = await createTeam(TEAM_TASKS, options)));
    after(() => team.close());

    it('gives the results by rank, from ranks that have its parameters', async () => {
      const ranks = await team.run('identify');
      expect(ranks.map(([rank, size]) => [rank, size])).to.deep.equal(
        range(3).map((rank) => [rank, 3]),
      );
      expect(new Set(ranks.map(([, , pid]) => pid)).size).to.equal(threads ? 1 : 3);
      expect(await team.run('choice'))
        .to.have.length(3)
        .and.not.include('flat');
    });

    it('runs calls in the order made, on ranks that keep their state', async () => {
      const counts = await Promise.all(range(50).map(() => team.run('count')));
      expect(counts).to.deep.equal(range(50).map((call) => Array(3).fill(call + 1)));
    });

    it('shares an array from alloc, and copies any other', async () => {
      const [shared, ordinary] = [team.alloc(Float64Array, 30), new Float64Array(2e5)];
      for (const array of [shared, ordinary]) {
        const sums = team.run('sumAndClear', [array.fill(2)]);
        ordinary.fill(5);
        expect(await sums).to.deep.equal([60, 60, 60]);
      }
      expect([shared[10], shared[29], ordinary[29]]).to.deep.equal([-1, -2, 5]);
    });

    it('names a rank that throws, and goes on if the others have ended the call', async () => {
      const [before] = await team.run('count');
      const error = await expectRejection(team.run('act', ['nothing', 'throw']), 'E_MINE');
      expect(error)
        .to.be.instanceOf(TypeError)
        .and.include({ message: 'mine (on rank 1)', rank: 1 });
      expect(error.stack).to.include('(on rank 1)').and.include('team-tasks.mjs');
      await expectRejection(team.run('act', ['throw', 'throw', 'throw']), 'E_MINE');
      await expectRejection(team.run('cuont'), 'ERR_ARG', 'name is count');
      expect(await team.run('count')).to.deep.equal(Array(3).fill(before + 1));
    });

    it('lets no task finalize its rank', async () => {
      await team.run('act', ['finalize', 'finalize', 'finalize']);
      expect(await team.run('broadcast', [6])).to.deep.equal([6, 6, 6]);
    });

    it('finishes what it has accepted as it closes, and refuses more', async () => {
      const accepted = Promise.all([team.run('broadcast', [4]), team.run('broadcast', [5])]);
      await team.close();
      expect((await accepted).flat()).to.deep.equal([4, 4, 4, 5, 5, 5]);
      await expectRejection(team.run('count'), 'ERR_COMM', 'this team has been closed');
    });
  });
}
