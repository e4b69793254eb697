import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';

async function passedDuring(action) {
  globalThis.passedThrough.length = 0;
  await action();
  return globalThis.passedThrough;
}

const config = fileURLToPath(new URL('layers.yaml', import.meta.url));

describeOnRanks(
  import.meta.url,
  'wrappers',
  { config },
  {
    async 'stack by priority around what rules and lists select, on every call'(world) {
      const passed = await passedDuring(() => {
        for (const bytes of [8, 16, 16]) world.bcast(new Uint8Array(bytes));
      });
      const calls = ['bcast 8 tuned', 'bcast 16 basic', 'bcast 16 basic'];
      expect(passed).to.deep.equal(calls.flatMap((call) => [`outer ${call}`, `inner ${call}`]));
      expect(world.explain('bcast', 16).component).to.equal('basic');
    },

    async 'see an awaited collective end, and its communicator freed'(world) {
      const comm = world.dup();
      const passed = await passedDuring(async () => {
        await comm.ibarrier();
        comm.free();
      });
      expect(passed.slice(2)).to.deep.equal([
        'inner done',
        'outer done',
        'outer free',
        'inner free',
      ]);
    },

    async 'stack around the pml that a list names'(world) {
      const passed = await passedDuring(() => world.isend(Int32Array.of(7), 1 - world.rank));
      expect(passed).to.deep.equal(['outer isend', 'inner isend']);
      const word = new Int32Array(1);
      world.recv(word);
      expect(word[0]).to.equal(7);
    },
  },
);
