import { expect } from 'chai';
import { native } from '../../framework/native/binding.ts';
import { CPU_TABLE_BYTES, CpuSharing } from '../../framework/progress/cpu-sharing.ts';

describe('two ranks that wait on one CPU', () => {
  const allowed = native().getAffinity();
  let first, second;

  beforeEach(() => {
    const table = new ArrayBuffer(CPU_TABLE_BYTES);
    [first, second] = [0, 1].map((rank) => new CpuSharing(table, rank));
    native().setAffinity(allowed.slice(0, 1));
  });
  afterEach(() => native().setAffinity(allowed));

  it('notice each other, and soon forget one that has left', () => {
    expect([first, first, second, first].map((rank) => rank.isShared())).to.eql([
      false,
      false,
      true,
      true,
    ]);
    expect([1, 2, 3, 4].map(() => first.isShared())).to.eql([true, true, true, false]);
  });

  it('part if they may, and keep their affinity', function () {
    if (allowed.length === 1) this.skip();
    for (const rank of [first, second, first, second]) rank.isShared();
    native().setAffinity(allowed);
    expect(first.isShared()).to.equal(false);
    expect(native().getAffinity()).to.eql(allowed);
  });
});
