import { expect } from 'chai';
import { project, tsmpi } from '../support/command.js';

describe('tsmpi model on this machine', () => {
  // Three ranks on two declared sockets reach the uneven ring and the costs across sockets.
  for (const [ranks, sockets] of [
    [2, 1],
    [3, 2],
  ]) {
    it(`measures every workload on ${ranks} ranks, and reloads what it saves`, async () => {
      const env = { TSMPI_MCA_mpi_topology: `sockets=${sockets}` };
      const options = { cwd: project(), env, timeout: 170_000 };
      const flags = ['-n', ranks, '--warm-up', '0', '--save', 'saved.json', '--json'];
      const fresh = await tsmpi(['model', ...flags], options);
      expect(fresh.status, fresh.stderr).to.equal(0);
      const { machine, calibration, comparisons } = JSON.parse(fresh.stdout);
      expect(machine).to.include({ ranks, sockets });
      expect('far' in calibration).to.equal(sockets > 1);
      expect(calibration.transfers.at(-1).concurrent).to.equal(ranks);
      expect(machine.load).to.be.a('number');
      expect(calibration).to.include.keys('copies', 'rendezvous');
      const measured = [...new Set(comparisons.map(({ workload }) => workload))];
      // Recursive doubling needs a power of two.
      expect(measured).to.have.length(ranks === 2 ? 14 : 13);
      expect(comparisons.every(({ error }) => Number.isFinite(error))).to.equal(true);
      const loaded = await tsmpi(['model', '--load', 'saved.json', '--json'], options);
      expect(loaded.stdout).to.equal(fresh.stdout);
    });
  }
});
