import { expect } from 'chai';
import { factsOf, requireAgreement } from '../../framework/mca/agreement.ts';
import { load, loadFile } from './support.js';

const rule = (use) => `rules: [{ op: bcast, use: ${use} }]`;

async function compare(...loading) {
  const facts = (await Promise.all(loading)).map(factsOf);
  return () => requireAgreement(facts, 'Make them agree.');
}

describe('the ranks of a job', () => {
  it('may read the same settings from different places', async () => {
    expect(
      await compare(loadFile('a.yaml', rule('basic')), loadFile('b.yml', rule('basic'))),
    ).not.to.throw();
  });

  it('are shown each parameter in which they differ', async () => {
    const other = load({}, { mca: { btl_sm_eager_limit: '1k', coll_demo_one_label: 'x' } });
    expect(await compare(load(), load(), other))
      .to.throw('btl_sm_eager_limit is its default on rank 0 but 1024 on rank 2')
      .and.to.have.property('message')
      .that.includes('coll_demo_one_label is "plain" on rank 0 but "x" on rank 2');
  });

  it('are shown the plugins in which they differ', async () => {
    expect(await compare(load({}, { plugins: [] }), load())).to.throw(
      'the set of plugins is empty on rank 0 but btl/demo-absent, coll/demo-one, coll/demo-two on rank 1',
    );
  });

  it('are shown the rule in which they differ', async () => {
    expect(
      await compare(loadFile('a.yaml', rule('basic')), loadFile('a.yaml', rule('tuned'))),
    ).to.throw(/rule 1 is .*"basic".* on rank 0 but .*"tuned".* on rank 1/);
  });
});
