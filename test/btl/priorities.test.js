import { expect } from 'chai';
import { alloc } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { runRanks } from '../launcher/support.js';
import { carried, countingAll, holds } from '../support/ranks.js';

const KIB = 1024;
const MIB = 2 ** 20;
/** More uses than an array needs to be adopted. */
const ROUNDS = 50;

/** The transports' bytes, over both ranks, for sending one array again and again. */
function sendings(world, array, rounds = ROUNDS) {
  array.fill(world.rank === 0 ? 7 : 0);
  const moved = countingAll(world, () => {
    for (let round = 0; round < rounds; round++) {
      if (round % 2) (world.rank === 0 ? world.isend(array, 1) : world.irecv(array, 0)).wait();
      else if (world.rank === 0) world.send(array, 1);
      else world.recv(array, 0);
    }
  });
  expect(holds(array, () => 7)).to.equal(true);
  return carried(moved);
}

function takesAll(transport, sizes) {
  return {
    [`gives ${transport} every message that it can carry`](world) {
      for (const bytes of sizes) {
        for (const array of [new Uint8Array(bytes), alloc(Uint8Array, bytes)]) {
          const totals = sendings(world, array);
          expect(totals, `${bytes} bytes`).to.have.keys(transport);
          expect(totals[transport]).to.be.at.least(ROUNDS * bytes);
        }
      }
    },

    'leaves messages to the rank itself to self'(world) {
      const moved = countingAll(world, () =>
        world.sendrecv(new Uint8Array(MIB), world.rank, new Uint8Array(MIB), world.rank),
      );
      expect(carried(moved)).to.deep.equal({ self: 2 * MIB });
    },
  };
}

const LARGE = [16 * KIB + 1, 100_000, MIB];

for (const [title, options, cases] of [
  ['sm', { mca: { btl_sm_priority: 100 } }, takesAll('sm', [8, ...LARGE])],
  ['sm, on threads', { threads: true, mca: { btl_sm_priority: 60 } }, takesAll('sm', [MIB])],
  ['xpmem', { mca: { btl_xpmem_priority: 100 } }, takesAll('xpmem', LARGE)],
  ['pvas', { mca: { btl_pvas_priority: 100 } }, takesAll('pvas', LARGE)],
  ['cma', { mca: { btl_cma_priority: 200 } }, takesAll('cma', LARGE)],
  ['hca-loopback', { mca: { btl_hca_loopback_priority: 100 } }, takesAll('hca_loopback', LARGE)],
  ['tcp', { mca: { btl_tcp_priority: 100 } }, takesAll('tcp', [8, MIB])],
  [
    'xpmem and then cma, with thresholds of their own',
    {
      mca: {
        btl_xpmem_priority: 100,
        btl_cma_priority: 90,
        btl_cma_min_size: '1m',
        mpi_adopt_after: 3,
      },
    },
    {
      'keeps to that order, and to the thresholds'(world) {
        expect(sendings(world, new Uint8Array(MIB), 1)).to.deep.equal({ cma: MIB });
        expect(sendings(world, new Uint8Array(MIB / 4), 1)).to.deep.equal({ sm: MIB / 2 });
        expect(sendings(world, alloc(Uint8Array, MIB), 1)).to.deep.equal({ xpmem: MIB });
        expect(sendings(world, new Uint8Array(MIB), 4).xpmem).to.be.at.least(2 * MIB);
      },
    },
  ],
]) {
  describeOnRanks(import.meta.url, `a top priority for ${title}`, options, cases);
}

describe('a top priority', () => {
  it('gives a notice if its transport cannot run', async () => {
    const { status, stderr } = await runRanks(['--config', 'xpmem,portable'], '').result;
    expect(status).to.equal(0);
    expect(stderr).to.match(/btl_xpmem_priority is 100 .*xpmem\.yaml.*, but xpmem cannot run/);
  });

  it('selects from the environment too', async () => {
    const body = `
      const { alloc, counters } = await import('tsmpi');
      const { rank } = world;
      const array = alloc(Uint8Array, ${MIB});
      for (let round = 0; round < ${ROUNDS}; round++)
        rank === 0 ? world.send(array, 1) : world.recv(array, 0);
      if (rank === 1) console.log(counters().btl_sm_bytes);`;
    const { stdout } = await runRanks([], body, { env: { TSMPI_MCA_btl_sm_priority: '100' } })
      .result;
    expect(Number(stdout)).to.equal(ROUNDS * MIB);
  });
});
