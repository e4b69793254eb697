import { expect } from 'chai';
import {
  allowedCpus,
  cpuQuota,
  usableCpuCount,
  withAffinity,
} from '../../framework/topology/cpus.ts';
import { project } from '../support/command.js';

describe('usable CPUs', () => {
  it('takes the tightest quota of a cgroup v2 and its ancestors', () => {
    const root = project({
      'proc/self/cgroup': '0::/a/b\n',
      'sys/fs/cgroup/a/b/cpu.max': 'max 100000\n',
      'sys/fs/cgroup/a/cpu.max': '150000 100000\n',
      'sys/fs/cgroup/cpu.max': '400000 100000\n',
    });
    expect(cpuQuota(root)).to.equal(1.5);
  });

  it('reads a cgroup v1 quota, where -1 means none', () => {
    const rootWith = (quota) =>
      project({
        'proc/self/cgroup': '5:memory:/job\n4:cpu,cpuacct:/job\n',
        'sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': `${quota}\n`,
        'sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '100000\n',
      });
    expect([cpuQuota(rootWith(200000)), cpuQuota(rootWith(-1))]).to.deep.equal([2, Infinity]);
  });

  it('follows the affinity mask, which withAffinity restores', () => {
    const before = allowedCpus();
    expect(withAffinity([before[0]], () => usableCpuCount())).to.equal(1);
    expect(allowedCpus()).to.deep.equal(before);
  });
});
