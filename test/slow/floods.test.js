import { expect } from 'chai';
import { waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { holds, sleep } from '../support/ranks.js';

const FLOODS = {
  'a million sends reach a slow receiver in order, in bounded memory'(world) {
    // A receiver that took them all in would hold 400 MB.
    const message = new Int32Array(100);
    const before = process.memoryUsage.rss();
    if (world.rank === 1) for (let poll = 0; poll < 300; poll++) sleep(world.iprobe(0, 2) ? 0 : 1);
    for (let index = 0; index < 1e6; index++) {
      if (world.rank === 0) world.send(message.fill(index, 0, 1), 1, 1);
      else world.recv(message, 0, 1);
      if (message[0] !== index) expect.fail(`message ${index} came as ${message[0]}`);
    }
    expect(process.memoryUsage.rss() - before).to.be.below(200e6);
  },

  '100,000 distinct tags match in reverse, unexpected and posted'(world) {
    const tags = [...Array(100_000).keys()];
    const words = new Int32Array(world.rank === 0 ? tags : tags.length);
    const wordOf = (tag) => words.subarray(tag, tag + 1);
    if (world.rank === 0) {
      for (const tag of tags) world.send(wordOf(tag), 1, tag);
      world.barrier();
      for (const tag of tags.toReversed()) world.send(wordOf(tag), 1, tag);
      return;
    }
    for (const tag of tags.toReversed()) world.recv(wordOf(tag), 0, tag);
    expect(holds(words, (tag) => tag)).to.equal(true);
    const receives = tags.map((tag) => world.irecv(wordOf(tag).fill(-1), 0, tag));
    world.barrier();
    waitAll(receives);
    expect(holds(words, (tag) => tag)).to.equal(true);
  },
};

const JOBS = {
  'coop over sm': { mca: { pml: 'coop' } },
  'coop over pvas on threads': {
    threads: true,
    mca: { pml: 'coop', btl: 'self,pvas', btl_pvas_bounce_limit: 0 },
  },
  'ob1 over sm on threads': { threads: true, mca: { pml: 'ob1', btl: 'self,sm' } },
};

for (const [name, job] of Object.entries(JOBS)) {
  describeOnRanks(import.meta.url, `floods with ${name}`, { timeout: 300, ...job }, FLOODS);
}
