import { expect } from 'chai';
import { runRanks } from '../launcher/support.js';

describe('a peer that no transport reaches', () => {
  it('gets advice that names only transports which carry fragments', async () => {
    const { status, stderr } = await runRanks(['--mca', 'btl', 'self,cma'], '').result;
    expect(status).to.equal(2);
    const advised = new Set(stderr.match(/(?<=^ {2})[\w-]+(?=: )/gm));
    expect([...advised]).to.have.members(['sm', 'pvas', 'tcp', 'ofi']);
  });
});
