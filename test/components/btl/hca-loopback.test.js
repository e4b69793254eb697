import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { counters } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { holds, sleep } from '../../support/ranks.js';

const LENGTH = 1 << 20;

/** Waits without calling the library and without a turn of the event loop. */
function stayOutsideUntil(condition) {
  const deadline = Date.now() + 10_000;
  while (!condition() && Date.now() < deadline) sleep(1);
  expect(condition(), 'the transfer has landed').to.equal(true);
}

for (const protocol of ['rget', 'rput']) {
  const mca = { btl: 'self,sm,hca-loopback', pml: 'ob1', pml_ob1_protocol: protocol };
  const poster = protocol === 'rget' ? 1 : 0;

  describeOnRanks(
    import.meta.url,
    `btl/hca-loopback under ${protocol}`,
    { mca },
    {
      'lands a posted transfer while both ranks are outside the library'(world) {
        const folder = world.values.bcast(
          world.rank === 0 && mkdtempSync(join(tmpdir(), 'tsmpi-')),
        );
        const landed = join(folder, 'landed');
        const buffer = new Int32Array(LENGTH).fill(world.rank === 0 ? 7 : 0);
        let request;
        if (world.rank === 0) {
          request = world.isend(buffer, 1);
          // The receiver's answer comes before this message, and makes this rank post its write.
          if (protocol === 'rput') world.recv(new Uint8Array(0), 1);
          stayOutsideUntil(() => existsSync(landed));
          rmSync(folder, { recursive: true });
        } else {
          world.probe(0);
          request = world.irecv(buffer, 0);
          if (protocol === 'rput') world.send(new Uint8Array(0), 0);
          stayOutsideUntil(() => holds(buffer, () => 7));
          writeFileSync(landed, '');
        }
        request.wait();
        expect(counters().btl_hca_loopback_bytes).to.equal(world.rank === poster ? LENGTH * 4 : 0);
      },

      'falls back to fragments for a local buffer that cannot be pinned'(world) {
        const options = world.rank === poster ? { maxByteLength: LENGTH } : undefined;
        const buffer = new Uint8Array(new ArrayBuffer(LENGTH, options));
        if (world.rank === 0) world.send(buffer.fill(3), 1);
        else world.recv(buffer, 0);
        expect(holds(buffer, () => 3)).to.equal(true);
        if (world.rank === poster)
          expect(counters().btl_hca_loopback_work_no_resources).to.equal(1);
      },
    },
  );
}
