import { expect } from 'chai';
import { parseDeclaration } from '../../framework/topology/declaration.ts';
import { Topology } from '../../framework/topology/topology.ts';
import { project } from '../support/command.js';
import { expectError } from '../support/ranks.js';

/** Two sockets of two cores of two threads, with a NUMA node per core. */
function twoSockets() {
  const system = 'sys/devices/system';
  const files = { [`${system}/cpu/online`]: '0-3,4-7\n', [`${system}/node/node9/cpulist`]: '\n' };
  for (let cpu = 0; cpu < 8; cpu++) {
    const core = cpu % 4;
    const folder = `${system}/cpu/cpu${cpu}/topology`;
    files[`${folder}/physical_package_id`] = core < 2 ? '0\n' : '3\n';
    files[`${folder}/thread_siblings_list`] = `${core},${core + 4}\n`;
    files[`${system}/node/node${core}/cpulist`] = `${core},${core + 4}\n`;
  }
  const caches = ['1 Data 48K', '2 Unified 2048K', '2 Instruction 64K', '3 Unified 30720K'];
  for (const [index, cache] of caches.entries()) {
    for (const [at, name] of ['level', 'type', 'size'].entries()) {
      files[`${system}/cpu/cpu0/cache/index${index}/${name}`] = `${cache.split(' ')[at]}\n`;
    }
  }
  return project(files);
}

function topologyOf(masks, text, root) {
  const notices = [];
  const job = {
    rank: 0,
    localRanks: [...masks.keys()],
    cpusOf: (rank) => masks[rank],
    notice: (line) => notices.push(line),
  };
  const topology = new Topology(job, parseDeclaration(text, 'the test'), root);
  const sockets = job.localRanks.map((rank) => topology.socketOf(rank));
  const nodes = job.localRanks.map((rank) => topology.numaNodeOf(rank));
  return { topology, sockets, nodes, notices };
}

describe('topology', () => {
  it('reads sockets, NUMA nodes, cores and caches from sysfs', () => {
    const unbound = [0, 1, 2, 3, 4, 5, 6, 7];
    const { topology, sockets, nodes } = topologyOf([[6], [1, 5], [3], unbound], '', twoSockets());
    expect(topology).to.include({ sockets: 2, numaNodes: 4, cores: 4, declared: false });
    expect(topology.caches).to.include({ l2Bytes: 2 << 20, lastLevelBytes: 30 << 20 });
    expect(sockets).to.deep.equal([1, 0, 1, 0]);
    expect(nodes).to.deep.equal([2, 1, 3, 0]);
    expect(topology.groupBySocket([2, 1, 0])).to.deep.equal([[0, 2], [1]]);
  });

  it('asks once for binding, and only if ranks that are grouped can change sockets', () => {
    const root = twoSockets();
    const noticesOf = (masks, text, machine, members = [0, 1]) => {
      const { topology, notices } = topologyOf(masks, text, machine);
      topology.groupBySocket(members);
      topology.groupBySocket(members);
      return notices;
    };
    const loose = [[0], [1, 2], [3]];
    const [notice, ...repeats] = noticesOf(loose, '', root);
    expect(notice).to.include('--bind-to core');
    expect(repeats).to.deep.equal([]);
    expect(noticesOf(loose, 'llc=1m', root)).to.have.length(1);

    expect(noticesOf(loose, 'sockets=1', root), 'declared').to.deep.equal([]);
    expect(noticesOf(loose, '', project({})), 'one socket').to.deep.equal([]);
    expect(noticesOf([[0, 1, 4], [2]], '', root), 'bound to sockets').to.deep.equal([]);
    expect(noticesOf(loose, '', root, [0, 2]), 'bound members').to.deep.equal([]);
    expect(noticesOf(loose, '', root, [1, 0]), 'another speaks').to.deep.equal([]);
    expect(noticesOf([[1, 2]], '', root, [0]), 'alone').to.deep.equal([]);
  });

  it('takes a machine without sysfs for one socket', () => {
    const { topology, sockets } = topologyOf([[0], [5]], '', project({}));
    expect(topology).to.include({ sockets: 1, numaNodes: 1, cores: 1 });
    expect(topology.caches).to.include({ l2Bytes: 512 << 10, lastLevelBytes: 8 << 20 });
    expect(sockets).to.deep.equal([0, 0]);
  });

  it('places ranks on declared sockets in blocks or in turn', () => {
    const masks = Array.from({ length: 7 }, () => [0]);
    expect(topologyOf(masks, 'sockets=2').sockets).to.deep.equal([0, 0, 0, 0, 1, 1, 1]);
    const cyclic = topologyOf(masks, 'sockets=2, numa=4, placement=cyclic');
    expect(cyclic.sockets).to.deep.equal([0, 1, 0, 1, 0, 1, 0]);
    expect(cyclic.nodes).to.deep.equal([0, 2, 1, 3, 0, 2, 1]);
  });

  it('reads from the machine what a declaration leaves out', () => {
    const { topology } = topologyOf([[0]], 'llc=1m,inclusive=true', twoSockets());
    expect(topology.sockets).to.equal(2);
    const caches = { l2Bytes: 2 << 20, lastLevelBytes: 1 << 20, lastLevelInclusive: true };
    expect(topology.caches).to.deep.equal(caches);
  });

  it('names the fault in a malformed declaration', () => {
    const faults = {
      '2x4': 'is not key=value',
      'sockets=2,': 'is not key=value',
      'socket=2': 'sockets',
      'sockets=two': 'not an integer',
      'sockets=0': 'out of range',
      'sockets=2,sockets=2': 'twice',
      'sockets=2,numa=3': 'equally many NUMA nodes',
      'sockets=4,cores=2': 'without a core',
      'placement=cyclic': 'nothing to place',
    };
    for (const [text, fault] of Object.entries(faults)) {
      expectError('ERR_CONFIG', () => parseDeclaration(text, 'the test'), fault);
    }
  });
});
