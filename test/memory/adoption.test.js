import { execFileSync } from 'node:child_process';
import { closeSync, openSync, read, readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { counters } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { project, start, CLI } from '../support/command.js';
import { collectGarbage, counting, holds } from '../support/ranks.js';

const BYTES = 200_003;
let salt = 0;

/** Sends new contents from rank 0 to rank 1 and back, and returns this rank's counters. */
function bounce(world, array) {
  const peer = 1 - world.rank;
  return counting(() => {
    for (const sender of [0, 1]) {
      const value = 1 + (salt++ % 250);
      if (world.rank === sender) world.send(array.fill(value), peer);
      else world.recv(array, peer);
      expect(Buffer.alloc(array.length, value).equals(array)).to.equal(true);
    }
  });
}

function resend(world, array) {
  return counting(() => (world.rank === 0 ? world.send(array, 1) : world.recv(array, 0)));
}

function adopt(world, array) {
  bounce(world, array);
  bounce(world, array);
  expect(bounce(world, array)).to.include({ btl_cma_bytes: 0, btl_sm_bytes: 0 });
  return array;
}

const mappings = () => readFileSync('/proc/self/maps', 'utf8').split('\n').length;

describeOnRanks(
  import.meta.url,
  'adoption by default',
  {},
  {
    'takes an array whose contents stay the same at its 40th use'(world) {
      const array = new Uint8Array(BYTES);
      const adoptions = Array.from({ length: 50 }, () => resend(world, array).memory_adoptions);
      // Unless the cores share a cache, a use counts only once the array is seen to be unchanged.
      expect(adoptions.indexOf(1)).to.be.oneOf([39, 40]);
      expect(adoptions.lastIndexOf(1)).to.equal(adoptions.indexOf(1));
    },

    'takes a large one half a megabyte at a time'(world) {
      const array = new Uint8Array(4 * 2 ** 20);
      const adoptions = Array.from({ length: 50 }, () => resend(world, array).memory_adoptions);
      expect(adoptions.indexOf(1)).to.be.oneOf([39 + 7, 40 + 7]);
    },

    'never takes the parts of an array that is too large to stay in a cache'(world) {
      const large = new Uint8Array(48 * 2 ** 20);
      const moved = counting(() => {
        for (let use = 0; use < 45 * 48; use++) {
          resend(world, large.subarray((use % 48) * 2 ** 20, ((use % 48) + 1) * 2 ** 20));
        }
      });
      expect(moved.memory_adoptions).to.equal(0);
    },

    'never takes arrays or slices that are used once'(world) {
      const large = new Uint8Array(100 * BYTES);
      const moved = counting(() => {
        for (let at = 0; at < large.length; at += BYTES) {
          resend(world, large.subarray(at, at + BYTES));
          resend(world, new Uint8Array(BYTES));
        }
      });
      expect(moved.memory_adoptions).to.equal(0);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'adoption turned off',
  { mca: { mpi_adopt_after: 0 } },
  {
    'leaves a reused array alone'(world) {
      const array = new Uint8Array(BYTES);
      for (let round = 0; round < 60; round++) resend(world, array);
      expect(counters().memory_adoptions ?? 0).to.equal(0);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'adoption at the second use',
  { mca: { mpi_adopt_after: 2, pml: 'coop', pml_coop_protocol: 'p2p', pml_coop_split_size: 0 } },
  {
    'changes nothing beside the range that was passed'(world) {
      const whole = new Uint8Array(BYTES + 20_000).fill(255);
      adopt(world, whole.subarray(10_001, 10_001 + BYTES));
      expect(holds(whole.subarray(0, 10_001), () => 255)).to.equal(true);
      expect(holds(whole.subarray(10_001 + BYTES), () => 255)).to.equal(true);
    },

    'serves views that overlap, touch and contain each other'(world) {
      const whole = new Uint8Array(1_000_000);
      const views = [
        [100_000, 200_000],
        [200_000, 300_001],
        [500_000, 600_000],
        [150_000, 550_000],
        [0, 1_000_000],
        [3, 40_000],
      ].map(([from, to]) => whole.subarray(from, to));
      for (const view of views) adopt(world, view);
      for (const view of views) expect(bounce(world, view).btl_cma_bytes).to.equal(0);
    },

    'serves neighbours that share a page, also after one is collected'(world) {
      const arrays = Array.from({ length: 8 }, () => new Uint8Array(20_001));
      for (const array of arrays) adopt(world, array);
      const kept = arrays.splice(0).filter((_, index) => index % 2 === 0);
      collectGarbage();
      adopt(world, new Uint8Array(BYTES));
      for (const array of kept) expect(bounce(world, array).btl_xpmem_cache_misses).to.equal(0);
    },

    'lets go of collected arrays, whose addresses come back zeroed and private'(world) {
      const before = { mappings: mappings(), descriptors: readdirSync('/proc/self/fd').length };
      const moved = counting(() => {
        for (let round = 0; round < 120; round++) {
          const fresh = new Uint8Array(BYTES);
          expect(Buffer.alloc(BYTES).equals(fresh)).to.equal(true);
          adopt(world, fresh);
          if (round % 8 === 0) collectGarbage();
        }
      });
      expect(moved.memory_adoptions).to.equal(120);
      expect(moved.memory_adoptions_released).to.be.above(100);
      expect(moved.btl_xpmem_cache_invalidations).to.be.above(0);
      expect(mappings()).to.be.below(before.mappings + 150);
      expect(readdirSync('/proc/self/fd').length).to.be.at.most(before.descriptors + 1);
    },

    'follows an array that is transferred'(world) {
      let array = adopt(world, new Uint8Array(BYTES));
      for (let round = 0; round < 3; round++) {
        const last = array[0];
        array = new Uint8Array(structuredClone(array.buffer, { transfer: [array.buffer] }));
        collectGarbage();
        adopt(world, new Uint8Array(BYTES));
        expect(holds(array, () => last)).to.equal(true);
        adopt(world, array);
      }
    },

    async 'loses nothing of file reads that are pending on the same array'(world) {
      const file = openSync(process.execPath, 'r');
      const expected = Buffer.alloc(4_000_000);
      await promisify(read)(file, expected, 0, expected.length, 0);
      for (let round = 0; round < 10; round++) {
        const whole = Buffer.alloc(expected.length + BYTES);
        const reading = promisify(read)(file, whole, 0, expected.length, 0);
        adopt(world, whole.subarray(expected.length));
        await reading;
        expect(whole.subarray(0, expected.length).equals(expected)).to.equal(true);
      }
      closeSync(file);
    },

    'is not disturbed by a child process, which inherits no descriptor'(world) {
      const array = adopt(world, new Uint8Array(BYTES));
      const last = array[0];
      const listing = execFileSync('ls', ['-l', '/proc/self/fd'], { encoding: 'utf8' });
      expect(listing).not.to.include('memfd');
      expect(holds(array, () => last)).to.equal(true);
      expect(bounce(world, array).btl_cma_bytes).to.equal(0);
    },

    'leaves shared, resizable and WebAssembly memory alone'(world) {
      const buffers = [
        new SharedArrayBuffer(BYTES),
        new ArrayBuffer(BYTES, { maxByteLength: 2 * BYTES }),
        new WebAssembly.Memory({ initial: 4 }).buffer,
      ];
      for (const buffer of buffers) {
        for (let use = 0; use < 3; use++) {
          expect(bounce(world, new Uint8Array(buffer)).memory_adoptions).to.equal(0);
        }
      }
    },

    'leaves a mapping of a file alone'(world) {
      const { buffer } = world.split(world.rank).allocShared(Uint8Array, BYTES);
      const unknown = new Uint8Array(structuredClone(buffer, { transfer: [buffer] }));
      for (let use = 0; use < 3; use++) expect(bounce(world, unknown).memory_adoptions).to.equal(0);
    },
  },
);

if (globalThis.describe) {
  const PROGRAM = `
    import { openSync } from 'node:fs';
    import { counters, init } from 'tsmpi';
    const world = await init();
    const peer = 1 - world.rank;
    const [send, recv] = [new Int32Array(50_000), new Int32Array(50_000)];
    const exchange = (round) => {
      world.sendrecv(send.fill(round + world.rank), peer, recv, peer);
      return recv.every((value) => value === round + peer);
    };
    const when = process.argv[2];
    const useUpDescriptors = () => { try { for (;;) openSync('/dev/null', 'r'); } catch {} };
    console.log('ready');
    if (when === 'first' || (when === 'one' && world.rank === 1)) useUpDescriptors();
    const right = Array.from({ length: 60 }, (_, round) => exchange(round)).every(Boolean);
    console.log(right, counters().memory_adoptions > 0);
    if (when === 'exit') process.exit(0);
  `;

  describe('adoption at the limits', () => {
    const cwd = project({ 'main.mjs': PROGRAM });
    async function run(limit, argument) {
      const flags = ['-n', '2', '--mca', 'pml_coop_protocol', 'hybrid'];
      const command = [process.execPath, CLI, 'run', ...flags, 'main.mjs', argument];
      const script = `ulimit ${limit} && exec "$@"`;
      const { status, stdout, stderr } = await start('sh', ['-c', script, 'sh', ...command], {
        cwd,
      }).result;
      expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
      return stdout.split('\n').filter((line) => line !== 'ready' && line !== '');
    }

    for (const ending of ['return', 'exit']) {
      it(`ends cleanly by ${ending} while arrays are adopted`, async () => {
        expect(await run('-n 256', ending)).to.deep.equal(['true true', 'true true']);
      });
    }

    it('delivers when no rank has a descriptor left', async () => {
      expect(await run('-n 256', 'first')).to.deep.equal(['true false', 'true false']);
    });

    it('delivers when one rank has none left', async () => {
      expect(await run('-n 256', 'one')).to.have.members(['true true', 'true false']);
    });

    it('delivers when large files are forbidden', async () => {
      expect(await run('-f 1000000', 'return')).to.deep.equal(['true false', 'true false']);
    });
  });
}
