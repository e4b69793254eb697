import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { counters } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, holds, sleep } from '../support/ranks.js';

const LARGE = 1 << 20;

/** Rank 0 sends to rank 1. Returns how far this rank's counters moved. */
function pass(world, buffer) {
  if (world.rank === 0) buffer.forEach((_, index) => (buffer[index] = index % 251));
  const moved = counting(() => (world.rank === 0 ? world.send(buffer, 1) : world.recv(buffer, 0)));
  expect(holds(buffer, (index) => index % 251)).to.equal(true);
  return moved;
}

function copyCases(prefix, poster) {
  return {
    'moves a large message by one remote access'(world) {
      const moved = pass(world, new Uint8Array(new ArrayBuffer(LARGE + 3), 3));
      expect(moved[`${prefix}_work_ok`] ?? 0).to.equal(world.rank === poster ? 1 : 0);
      if (world.rank === poster) expect(moved[`${prefix}_bytes`]).to.equal(LARGE);
    },

    'falls back to fragments for a buffer that cannot be pinned'(world) {
      const moved = pass(world, new Uint8Array(new ArrayBuffer(LARGE, { maxByteLength: LARGE })));
      expect(moved[`${prefix}_work_ok`] ?? 0).to.equal(0);
    },

    async 'serves a late peer while it awaits, and is not taken for a deadlock'(world) {
      const buffer = new Uint8Array(LARGE).fill(world.rank === 0 ? 9 : 0);
      if (world.rank === 0) return void (await world.isend(buffer, 1));
      sleep(1200);
      world.recv(buffer, 0);
      expect(holds(buffer, () => 9)).to.equal(true);
    },
  };
}

for (const [provider, protocol] of [
  ['tcp', 'rget'],
  ['tcp', 'rput'],
  ['shm', 'rget'],
  ['shm', 'rput'],
]) {
  const pml = { pml: 'ob1', pml_ob1_protocol: protocol };
  const poster = protocol === 'rget' ? 1 : 0;

  describeOnRanks(
    import.meta.url,
    `btl/ofi on ${provider} under ${protocol}`,
    { mca: { ...pml, btl: 'self,ofi', btl_ofi_provider: provider } },
    {
      ...copyCases('btl_ofi', poster),

      'carries small messages in order, more than it has buffers for'(world) {
        const word = new Int32Array(1);
        const before = counters().btl_ofi_messages;
        world.barrier();
        for (let index = 0; index < 500; index++) {
          if (world.rank === 0) world.send(word.fill(index), 1);
          else world.recv(word, 0);
          expect(word[0]).to.equal(index);
        }
        if (world.rank === 1) expect(counters().btl_ofi_messages - before).to.be.at.least(480);
        expect(counters().btl_ofi_strays).to.equal(0);
      },
    },
  );

  if (provider === 'shm' && protocol === 'rget') continue;
  describeOnRanks(
    import.meta.url,
    `btl/hca-loopback on libfabric's ${provider} under ${protocol}`,
    {
      mca: {
        ...pml,
        btl: 'self,sm,hca-loopback',
        btl_hca_loopback_device: 'ofi',
        btl_hca_loopback_provider: provider,
      },
    },
    {
      ...copyCases('btl_hca_loopback', poster),

      'has loaded libfabric'() {
        expect(readFileSync('/proc/self/maps', 'utf8')).to.include('libfabric');
      },
    },
  );
}
