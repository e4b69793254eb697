import { expect } from 'chai';
import { alloc } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { crossProduct, sampled } from '../support/sample.js';

// One CMA call moves at most 0x7ffff000 bytes, and 32-bit offsets end at 2 GiB.
const BYTES = 2 ** 31 + 100;
const MARKS = [0, 0x7ffff000 - 1, 0x7ffff000, 2 ** 31 - 1, 2 ** 31, BYTES - 1];

function sendHuge(world, sender, receiver, make = () => new Uint8Array(BYTES)) {
  const message = world.rank === sender && make();
  if (message) MARKS.forEach((at, index) => (message[at] = index + 1));
  const sending = message && world.isend(message, receiver);
  if (world.rank === receiver) {
    const buffer = make();
    expect(world.recv(buffer, sender).count).to.equal(BYTES);
    expect(MARKS.map((at) => buffer[at])).to.deep.equal([1, 2, 3, 4, 5, 6]);
  }
  if (sending) sending.wait();
}

for (const btl of ['self,sm', 'self,sm,cma', 'self,sm,hca-loopback']) {
  describeOnRanks(
    import.meta.url,
    `2 GiB + 100 bytes by ${btl}`,
    { mca: { btl } },
    {
      'arrive with the right tail': (world) => sendHuge(world, 0, 1),
    },
  );
}
describeOnRanks(
  import.meta.url,
  '2 GiB + 100 bytes by self',
  { ranks: 1 },
  {
    'arrive with the right tail': (world) => sendHuge(world, 0, 0),
  },
);
const ARRAYS = { 'the heap': () => alloc(Uint8Array, BYTES), 'an ordinary array': undefined };
const MAPPED = crossProduct(['self,sm,xpmem', 'self,pvas'], Object.keys(ARRAYS));
for (const [btl, origin] of sampled(MAPPED)) {
  describeOnRanks(
    import.meta.url,
    `2 GiB + 100 bytes by ${btl} from ${origin}`,
    { mca: { btl, mpi_adopt_after: 1 } },
    {
      'arrive with the right tail': (world) => sendHuge(world, 0, 1, ARRAYS[origin]),
    },
  );
}
describeOnRanks(
  import.meta.url,
  '2 GiB + 100 bytes between threads',
  { threads: true },
  {
    'arrive with the right tail': (world) => sendHuge(world, 0, 1),
  },
);
