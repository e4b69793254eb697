import { open } from 'node:fs/promises';
import { serialize } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import koffi from 'koffi';
import { alloc } from 'tsmpi';
import { Gravel } from 'tsmpi/gravel';
import { pin } from 'tsmpi/plugin';
import { describeOnRanks } from 'tsmpi/testing';
import { collectGarbage, counting, countingAll, holds } from '../support/ranks.js';

const BYTES = 2 ** 20;
const TRANSFER = ArrayBuffer.prototype.transfer;

const viewOf = (pointer) => new Uint8Array(koffi.view(pointer, BYTES));

/** Both ranks exchange it, and reduce it. Returns this rank's counters. */
function use(world, array, value = 7) {
  return counting(() => {
    if (world.rank === 0) world.send(array.fill(value), 1);
    else world.recv(array, 0);
    world.bcast(array, 1);
    expect(holds(array, () => value)).to.equal(true);
  });
}

/** Has adoption let go of every array that has been dropped. */
function sweep(world) {
  collectGarbage();
  expect(use(world, new Uint8Array(BYTES)).memory_adoptions).to.equal(1);
}

const CASES = {
  "leaves a native library's memory as it is, after its view is dropped"(world) {
    const pointer = koffi.alloc('uint8_t', BYTES);
    const { memory_adoptions: adoptions } = use(world, viewOf(pointer));
    sweep(world);
    expect(holds(viewOf(pointer), () => 7)).to.equal(true);
    expect(adoptions).to.equal(0);
    koffi.free(pointer);
  },

  'leaves the next owner of such memory alone, after it is freed'(world) {
    const pointers = Array.from({ length: 4 }, () => koffi.alloc('uint8_t', BYTES));
    pointers.forEach((pointer) => use(world, viewOf(pointer)));
    pointers.forEach((pointer) => koffi.free(pointer));
    const heirs = Array.from({ length: 8 }, () => new Uint8Array(BYTES).fill(9));
    sweep(world);
    for (const heir of heirs) expect(holds(heir, () => 9)).to.equal(true);
  },

  'lets no peer reach into foreign memory while the program could free it'(world) {
    const pointer = koffi.alloc('uint8_t', BYTES);
    const array = viewOf(pointer).fill(world.rank === 0 ? 7 : 0);
    const start = () => (world.rank === 0 ? world.isend(array, 1) : world.irecv(array, 0));
    for (const moved of countingAll(world, () => start().wait())) {
      expect(moved).to.include({ btl_sm_bytes: BYTES, btl_cma_bytes: 0 });
    }
    expect(holds(array, () => 7)).to.equal(true);
    koffi.free(pointer);
  },

  async 'pins exactly the memory that a pin can keep'() {
    const worker = new Worker(
      `const { buffer } = new Uint8Array(4096);
       require('node:worker_threads').parentPort.postMessage(buffer, [buffer]);`,
      { eval: true },
    );
    const ofWorker = await new Promise((resolve) => worker.once('message', resolve));
    const buffers = {
      ordinary: new ArrayBuffer(4096),
      empty: new ArrayBuffer(0),
      ofWorker,
      ofRealm: runInNewContext('new ArrayBuffer(4096)'),
      pool: Buffer.from('a').buffer,
      heap: alloc(Uint8Array, 4096).buffer,
      shared: new SharedArrayBuffer(4096),
      webAssembly: new WebAssembly.Memory({ initial: 1 }).buffer,
      resizable: new ArrayBuffer(4096, { maxByteLength: 4096 }),
      ofLibrary: koffi.view(koffi.alloc('uint8_t', 4096), 4096),
      withFinalizer: serialize('a').buffer,
    };
    const refused = Object.keys(buffers).filter((name) => {
      const held = pin(new Uint8Array(buffers[name]));
      held?.release();
      return held === undefined;
    });
    expect(refused).to.deep.equal(['resizable', 'ofLibrary', 'withFinalizer']);
  },

  'moves no page while a pin lets others write it'(world) {
    const whole = new Uint8Array(2 * BYTES);
    const [first, second] = [whole.subarray(0, BYTES), whole.subarray(BYTES)];
    const pins = [pin(first.subarray(-1)), pin(second, 'read')];
    expect(use(world, first).memory_adoptions).to.equal(0);
    expect(use(world, second).memory_adoptions).to.equal(1);
    for (const held of pins) held.release();
    expect(use(world, first).memory_adoptions).to.equal(1);
  },

  'takes the buffers and classes of another realm'(world) {
    const { buffer, type } = runInNewContext('({ buffer: new ArrayBuffer(8), type: Int32Array })');
    const array = alloc(type, 2).fill(5);
    world.sendrecv(array, 1 - world.rank, buffer);
    expect([...new Int32Array(buffer)]).to.deep.equal([5, 5]);
  },

  async 'loses nothing of a file read into an array that Gravel registers'(world) {
    const gravel = Gravel.open(world);
    const file = await open(process.execPath);
    const expected = Buffer.alloc(8 * BYTES);
    await file.read(expected, 0, expected.length, 0);
    for (let round = 0; round < 5; round++) {
      const block = new Uint8Array(expected.length);
      const reading = file.read(block, 0, block.length, 0);
      const moved = counting(() => gravel.register(block));
      await reading;
      expect(expected.equals(block)).to.equal(true);
      expect(moved.memory_adoptions).to.equal(0);
      gravel.deregister(block);
    }
    await file.close();
    gravel.close();
  },

  'lets Gravel write to foreign memory, and adopts only the range that is announced'(world) {
    const gravel = Gravel.open(world);
    const pointer = koffi.alloc('uint8_t', BYTES);
    const whole = gravel.register(new Uint8Array(2 * BYTES));
    const adoptions = [gravel.register(viewOf(pointer)), whole.subarray(0, BYTES), whole].map(
      (array) =>
        counting(() => {
          const written = gravel.postReceiveBuffer(array, 1 - world.rank);
          const target = gravel.waitReceiveBuffer();
          target.put(gravel.register(new Uint8Array(array.length).fill(4)));
          target.finish();
          written.wait();
          expect(holds(array, () => 4)).to.equal(true);
        }).memory_adoptions,
    );
    expect(adoptions).to.deep.equal([0, 1, 1]);
    gravel.close();
    koffi.free(pointer);
  },
};

// Node 20 has no transfer.
const TRANSFERS = {
  'survives the transfer of an adopted array of another realm to any length'(world) {
    for (const length of [100, 40 * BYTES]) {
      const array = runInNewContext('new Uint8Array(100_000)');
      expect(use(world, array).memory_adoptions).to.equal(1);
      const moved = new Uint8Array(array.buffer.transfer(length));
      const bystanders = Array.from({ length: 200 }, () => new Uint8Array(20_000).fill(9));
      sweep(world);
      expect(holds(moved.subarray(0, 100_000), () => 7)).to.equal(true);
      for (const other of bystanders) expect(holds(other, () => 9)).to.equal(true);
    }
    expect(ArrayBuffer.prototype.transfer).to.equal(TRANSFER);
  },
};

describeOnRanks(
  import.meta.url,
  'memory of every origin',
  { mca: { mpi_adopt_after: 1, pml: 'coop', pml_coop_protocol: 'p2p', pml_coop_split_size: 0 } },
  { ...CASES, ...(TRANSFER && TRANSFERS) },
);

describeOnRanks(
  import.meta.url,
  'a receiver that reads',
  { mca: { pml: 'ob1' } },
  {
    'keeps the buffer of a send that has thrown, and is still in flight'(world) {
      // It cannot be adopted, so nothing else holds it.
      const array = alloc(Uint8Array, BYTES).fill(7);
      const stall = () => (world.rank === 0 ? world.send(array, 1, 1) : world.recv(array, 0, 2));
      expect(stall).to.throw().with.property('code', 'ERR_DEADLOCK');
      if (world.rank === 0) structuredClone(array.buffer, { transfer: [array.buffer] });
      collectGarbage();
      world.barrier();
      if (world.rank === 0) return;
      world.recv(array.fill(0), 0, 1);
      expect(holds(array, () => 7)).to.equal(true);
    },
  },
);
