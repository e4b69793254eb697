import { expect } from 'chai';
import { node } from '../support/command.js';

describe('the addons, given mixtures of right and wrong arguments', () => {
  it('never crash or write outside a view, in any entry', async () => {
    const args = ['--import', 'tsx', 'test/native/fuzz-entries.js', '10000'];
    const { status, signal, stdout, stderr } = await node(args, { timeout: 500_000 });
    expect({ status, signal }, stderr).to.deep.equal({ status: 0, signal: null });

    // Only a call that is accepted now and then has got past the first check.
    const tally = Object.entries(JSON.parse(stdout));
    const shallow = tally.filter(([, { accepted }]) => accepted === 0).map(([name]) => name);
    expect(tally.length).to.be.above(40);
    expect(shallow.length, `never accepted: ${shallow}`).to.be.below(tally.length / 5);
  });
});
