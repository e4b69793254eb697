import { expect } from 'chai';
import { OPERATIONS } from '../../framework/base/operations.ts';
import { CollTable } from '../../framework/coll/table.ts';
import { loadCandidates } from '../../framework/mca/candidate.ts';
import { imagineCommunicator, imagineServices } from '../../framework/runtime/imagined-job.ts';
import { runProgram } from '../support/faults.js';
import { load } from './support.js';

describe('a rank', () => {
  it('loads only the components that it selects, and a collective when it is called', async () => {
    const source = `const session = new (await import('node:inspector')).Session();
      const loaded = [];
      session.connect();
      session.on('Debugger.scriptParsed', ({ params }) => loaded.push(/components\\/(.*)\\.js/.exec(params.url)?.[1] ?? []));
      session.post('Debugger.enable');
      loaded.push('then');
      world.barrier();
      session.disconnect();
      if (rank === 0) console.log(loaded.flat().join(' '));`;
    const { stdout, stderr } = await runProgram([], 2, source);
    const [atStart, later] = stdout.split('then').map((text) => text.trim().split(' '));
    const transports = ['self', 'sm', 'xpmem', 'pvas', 'cma', 'hca-loopback'];
    const expected = ['boot-launcher', ...transports.map((name) => `btl-${name}`), 'pml-coop'];
    expect(atStart, stderr).to.have.members(expected);
    expect(later).to.deep.equal(['coll-flat']);
  });

  it('may pass over a built-in collective unloaded, since each declares all that it offers', async () => {
    const configuration = await load({}, {});
    const candidates = await loadCandidates(configuration, 'coll');
    const services = await imagineServices(configuration, 4);
    const comm = imagineCommunicator(services, 4);
    const table = new CollTable({ candidates, services, configuration }, comm);
    for (const candidate of candidates) {
      const declared = OPERATIONS.filter((operation) => operation in candidate.entry.algorithms);
      expect(declared, candidate.name).to.include.members(table.operationsOf(candidate));
    }
  });
});
