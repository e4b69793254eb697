import { expect } from 'chai';
import { Counters } from '../../framework/base/counters.ts';
import { PeerMemory } from '../../framework/memory/peer-memory.ts';
import { roundUpToPages, Segment } from '../../framework/memory/segment.ts';
import { resources } from '../support/resources.js';

describe("a view of the peers' memory", () => {
  it('stays far below the mappings that Linux allows, however many peers it has', () => {
    const [peerCount, arrays, stride] = [63, 200, 2 * roundUpToPages(1)];
    const file = Segment.create(arrays * stride);
    const files = { peerCount, fileAt: () => file };
    const peers = new PeerMemory(files, {}, new Counters(), 'test');
    const before = resources().mappings;
    for (let peer = 0; peer < peerCount; peer++) {
      for (let array = 0; array < arrays; array++) peers.view(peer, 1, array * stride, 8);
      peers.release();
    }
    const grown = resources().mappings - before;
    peers.close();
    file.close();
    expect(grown).to.be.within(8000, 8300);
  });
});
