import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import { counting } from '../../support/ranks.js';

const LARGE = 1 << 20;

/** Each rank's counters for one message from rank 0 into a posted receive on rank 1. */
function transfer(world, bytes) {
  const buffer = new Uint8Array(bytes);
  const moved = counting(() => {
    const receiving = world.rank === 1 && world.irecv(buffer, 0);
    world.barrier();
    if (receiving) receiving.wait();
    else world.send(buffer, 1);
  });
  // Keeps the next message out of the count.
  world.barrier();
  const [sender, receiver] = world.values.allgather(moved);
  return { sender, receiver };
}

function suite(protocol, btl, cases) {
  const mca = {
    pml: 'ob1',
    coll: 'basic',
    btl,
    pml_ob1_protocol: protocol,
    btl_sm_eager_limit: '4k',
  };
  describeOnRanks(import.meta.url, `ob1 with ${protocol} over ${btl}`, { mca }, cases);
}

suite('rget', 'self,sm,cma', {
  'copies an eager message twice, and the next size up takes a rendezvous'(world) {
    const { sender, receiver } = transfer(world, 4096);
    expect(sender).to.include({ bytes_copied: 4096, btl_sm_bytes: 4096 });
    expect(receiver).to.include({ bytes_copied: 4096, pml_ob1_pipeline: 0 });
    expect(transfer(world, 4097).receiver).to.include({ pml_ob1_pipeline: 1 });
  },
  'has the receiver copy a large message once'(world) {
    const { sender, receiver } = transfer(world, LARGE);
    expect(sender).to.include({ bytes_copied: 0 });
    expect(receiver).to.include({ bytes_copied: LARGE, btl_cma_bytes: LARGE, pml_ob1_rget: 1 });
  },
});

suite('rput', 'self,sm,cma', {
  'has the sender copy a large message once'(world) {
    const { sender, receiver } = transfer(world, LARGE);
    expect(sender).to.include({ bytes_copied: LARGE, btl_cma_bytes: LARGE });
    expect(receiver).to.include({ bytes_copied: 0, pml_ob1_rput: 1 });
  },
});

suite('rget', 'self,sm', {
  'pipelines a large message through two copies'(world) {
    const { sender, receiver } = transfer(world, LARGE);
    expect(sender).to.include({ bytes_copied: LARGE, btl_sm_bytes: LARGE });
    expect(receiver).to.include({ bytes_copied: LARGE, pml_ob1_pipeline: 1 });
  },
});
