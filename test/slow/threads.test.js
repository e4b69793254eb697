import { setImmediate } from 'node:timers/promises';
import { expect } from 'chai';
import { defineOp } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { conformance } from '../support/conformance.js';
import { collectGarbage } from '../support/ranks.js';

// Between threads pvas reaches every array, so the other transports run only when it is left out.
for (const transport of ['cma', 'xpmem', 'hca-loopback']) {
  conformance('pml', `coop over ${transport} on threads`, {
    component: 'coop',
    threads: true,
    buffers: 'mixed',
    mca: { pml: 'coop', btl: `self,sm,${transport}`, pml_coop_split_size: 0 },
  });
}

describeOnRanks(
  import.meta.url,
  'a direct collective that throws on threads',
  { threads: true },
  {
    async 'never frees an array that a slower rank may still write'(world) {
      const failing = defineOp(() => expect.fail('no result'), { commutative: true });
      const [broken, sound] = [failing, undefined].map((op) => {
        const array = new Float64Array(10_000);
        if (op) expect(() => world.dup().allreduce(array, array, op)).to.throw('no result');
        else world.allreduce(array, array);
        return new WeakRef(array.buffer);
      });
      await setImmediate();
      collectGarbage();
      expect([broken.deref()?.byteLength, sound.deref()]).to.deep.equal([80_000, undefined]);
    },
  },
);
