import { expect } from 'chai';
import { alloc, ANY_SOURCE, waitAll } from 'tsmpi';
import { Gravel } from 'tsmpi/gravel';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, holds, signals, sleep } from '../support/ranks.js';

const LENGTH = 20_011;
const TILES = 5;
const ARRAYS = {
  heap: () => alloc(Float64Array, LENGTH),
  ordinary: () => new Float64Array(LENGTH + 3).subarray(3),
  small: () => new Float64Array(7),
  shared: () => new Float64Array(new SharedArrayBuffer(8 * LENGTH)),
};

const neighbours = ({ rank, size }) => [(rank + size - 1) % size, (rank + 1) % size];
const valueOn = (rank) => (index) => rank * 1e6 + index + 1;

function filled(array, rank) {
  array.forEach((_, index) => (array[index] = valueOn(rank)(index)));
  return array;
}

function tilesOf(array) {
  const length = Math.ceil(array.length / TILES);
  return Array.from({ length: TILES }, (_, at) => array.subarray(at * length, (at + 1) * length));
}

/** Checks that each byte moved once, by the expected route, and that nothing else moved at all. */
function expectDirect(moved, kind, bytes, threads, calls) {
  const { gravel_bytes_mapped: mapped, gravel_bytes_cma: cma } = moved;
  expect(moved).to.include({
    bytes_copied: bytes,
    gravel_announcements: 1,
    gravel_fins: 1,
    ...calls,
  });
  expect(mapped + cma).to.equal(bytes);
  if (threads || kind === 'heap') expect(cma).to.equal(0);
  else if (kind === 'ordinary') expect(mapped).to.be.above(0);
  else expect(mapped).to.equal(0);
  const others = Object.keys(moved).filter((name) => /^(pml|btl|coll|memory_ragged)_/.test(name));
  expect(others.filter((name) => moved[name] !== 0)).to.deep.equal([]);
}

/** Counts `action`, with no MPI message in flight while any rank is in it. */
function countingQuietly(world, action) {
  const arrived = world.allocShared(Int32Array, 2);
  const meet = (which) => {
    Atomics.add(arrived, which, 1);
    while (Atomics.load(arrived, which) < world.size) sleep(0.2);
  };
  meet(0);
  const moved = counting(action);
  meet(1);
  return moved;
}

/** Rank 0 is said to be alone on its node. */
function openAcrossNodes(world) {
  const { job } = world.internals().runtime;
  job.nodeOf = (rank) => Math.min(rank, 1);
  const gravel = Gravel.open(world);
  delete job.nodeOf;
  return gravel;
}

const casesFor = (threads) => ({
  'writes many tiles under one handshake, with no staging and no matching'(world) {
    const gravel = Gravel.open(world);
    const [left, right] = neighbours(world);
    for (const [kind, make] of Object.entries(ARRAYS)) {
      const [data, inbox] = [filled(make(), world.rank), make()].map((a) => gravel.register(a));
      const moved = countingQuietly(world, () => {
        const arrival = gravel.postReceiveBuffer(inbox, left, 7);
        const target = gravel.waitReceiveBuffer(right);
        expect(target).to.include({ rank: right, tag: 7, bytes: data.byteLength });
        for (const tile of tilesOf(data)) target.put(tile);
        target.finish();
        const status = { source: left, tag: 7, count: data.length, bytes: data.byteLength };
        expect(arrival.wait()).to.deep.equal(status);
      });
      expect(holds(inbox, valueOn(left)), kind).to.equal(true);
      expectDirect(moved, kind, data.byteLength, threads, { gravel_puts: TILES });
      gravel.deregister(inbox);
    }
    gravel.close();
  },

  'reads from a producer that posted first'(world) {
    const gravel = Gravel.open(world);
    const [left, right] = neighbours(world);
    for (const [kind, make] of Object.entries(ARRAYS)) {
      const [data, inbox] = [filled(make(), world.rank), make()].map((a) => gravel.register(a));
      const moved = countingQuietly(world, () => {
        const taken = gravel.postSendBuffer(data, right);
        const source = gravel.waitSendBuffer(left, 0);
        source.get(inbox.subarray(3), 3);
        source.get(inbox.subarray(0, 3), 0);
        source.finish();
        taken.wait();
      });
      expect(holds(inbox, valueOn(left)), kind).to.equal(true);
      expectDirect(moved, kind, data.byteLength, threads, { gravel_gets: 2 });
    }
    gravel.close();
  },

  'moves started tiles by a thread, while neither rank is in the library'(world) {
    const gravel = Gravel.open(world);
    const [left, right] = neighbours(world);
    const spinUntil = (isMet) => {
      while (!isMet()) sleep(1);
    };
    for (const kind of ['heap', 'ordinary', 'shared']) {
      const make = ARRAYS[kind];
      const [data, inbox] = [filled(make(), world.rank), make()].map((a) => gravel.register(a));
      const moved = countingQuietly(world, () => {
        const arrival = gravel.postReceiveBuffer(inbox, left);
        const target = gravel.waitReceiveBuffer(right);
        for (const tile of tilesOf(data)) target.iput(tile);
        spinUntil(() => holds(inbox, valueOn(left)));
        target.finish();
        expect(arrival.wait().bytes).to.equal(data.byteLength);

        const taken = gravel.postSendBuffer(data, right);
        const source = gravel.waitSendBuffer(left);
        const request = source.iget(inbox.fill(0));
        spinUntil(() => holds(inbox, valueOn(left)));
        request.wait();
        source.finish();
        taken.wait();
      });
      const bytes = 2 * data.byteLength;
      expect(moved, kind).to.include({ gravel_bytes_background: bytes, bytes_copied: bytes });
    }
    gravel.close();
  },

  async 'keeps the FIN behind more started puts than the thread can queue'(world) {
    const gravel = Gravel.open(world);
    const [left, right] = neighbours(world);
    const [tile, tiles] = [2048, 300];
    const data = gravel.register(filled(new Float64Array(tile * tiles + 1), world.rank));
    const inbox = gravel.register(new Float64Array(data.length));
    const arrival = gravel.postReceiveBuffer(inbox, left);
    const target = gravel.waitReceiveBuffer(right);
    await target.iput(data.subarray(0, tile));
    for (let at = tile; at < data.length; at += tile) target.iput(data.subarray(at, at + tile));
    expectError('ERR_TRUNCATE', () => target.iput(data));
    target.finish();
    expect(arrival.wait().count).to.equal(data.length);
    expect(holds(inbox, valueOn(left))).to.equal(true);
    gravel.close();
  },

  'fails a started get whose array is transferred, and closes with one in flight'(world) {
    const gravel = Gravel.open(world);
    const [data, lost, kept] = [0, 1, 2].map(() => gravel.register(new Float64Array(LENGTH)));
    gravel.postSendBuffer(data.fill(5), world.rank);
    const source = gravel.waitSendBuffer(world.rank);
    source.iget(lost);
    structuredClone(lost.buffer, { transfer: [lost.buffer] });
    expectError('ERR_BUFFER', () => source.finish(), 'transferred');
    const request = source.iget(kept, 0);
    gravel.close();
    expect([request.done, holds(kept, () => 5)]).to.deep.equal([true, true]);
  },

  'announces any part of a registration, and touches nothing beside it'(world) {
    const gravel = Gravel.open(world);
    const [left, right] = neighbours(world);
    const data = gravel.register(filled(ARRAYS.ordinary(), world.rank));
    const inbox = gravel.register(ARRAYS.ordinary());
    const ranges = [
      [0, 0],
      [0, 1],
      [1, 700],
      [5000, 9000],
      [19_000, LENGTH],
      [LENGTH - 1, LENGTH],
    ];
    for (const [from, to] of ranges) {
      const arrival = gravel.postReceiveBuffer(inbox.fill(0).subarray(from, to), left);
      const target = gravel.waitReceiveBuffer(right);
      target.put(data.subarray(from, to));
      target.finish();
      arrival.wait();
      expect(holds(inbox, (at) => (at >= from && at < to ? valueOn(left)(at) : 0))).to.equal(true);
    }
    gravel.close();
  },

  async 'delivers a tile at once, to a consumer that is outside the library'(world) {
    const gravel = Gravel.open(world);
    const { raise, awaitFlag } = signals(world);
    const array = gravel.register(ARRAYS.ordinary().fill(world.rank));
    if (world.rank === 0) {
      const arrival = gravel.postReceiveBuffer(array, 1);
      awaitFlag(0);
      expect([array[0], array.at(-1), arrival.test()]).to.deep.equal([1, 0, undefined]);
      raise(1);
      await arrival;
      expect(holds(array, () => 1)).to.equal(true);
    } else if (world.rank === 1) {
      const target = gravel.waitReceiveBuffer(0);
      target.put(array.subarray(0, 100));
      raise(0);
      awaitFlag(1);
      sleep(5);
      target.put(array.subarray(100));
      target.finish();
    }
    gravel.close();
  },

  'serves any source in the order of the ledger'(world) {
    const gravel = Gravel.open(world);
    const word = gravel.register(Int32Array.of(world.rank));
    for (const producer of [2, 1]) {
      if (world.rank === producer) gravel.postSendNotice(4, 0, 10 + producer);
      world.barrier();
    }
    if (world.rank > 0) {
      const target = gravel.waitReceiveBuffer(0);
      target.put(word);
      target.finish();
    }
    for (const source of world.rank === 0 ? [2, 1] : []) {
      expect(gravel.waitSendNotice(ANY_SOURCE)).to.deep.equal({
        source,
        tag: 10 + source,
        bytes: 4,
      });
      gravel.postReceiveBuffer(word, source).wait();
      expect(word[0]).to.equal(source);
    }
    gravel.close();
  },

  'refuses a full ledger, matches tags out of order, and reuses its slots'(world) {
    const gravel = Gravel.open(world, { depth: 3 });
    const [left, right] = neighbours(world);
    const [inbox, word] = [new Int32Array(3), new Int32Array(1)].map((a) => gravel.register(a));
    const post = (tag) => gravel.postReceiveBuffer(inbox.subarray(tag, tag + 1), left, tag);
    for (let round = 0; round < 20; round++) {
      const arrivals = [0, 1, 2].map(post);
      if (round === 0) {
        expectError('ERR_NO_MEM', () => post(0), 'receive-info ledger is full');
        world.barrier();
      }
      for (const tag of [2, 0, 1]) {
        const target = gravel.waitReceiveBuffer(right, tag);
        target.put(word.fill(10 * round + tag));
        target.finish();
      }
      waitAll(arrivals);
      expect([...inbox]).to.deep.equal([0, 1, 2].map((tag) => 10 * round + tag));
    }
    gravel.close();
  },

  'refuses misuse, and goes on working'(world) {
    expectError('ERR_ARG', () => Gravel.open(world, { depth: 0 }));
    expectError('ERR_MISMATCH', () => Gravel.open(world, { depth: 5 + world.rank }));
    const gravel = Gravel.open(world);
    const { rank, size } = world;
    const whole = new Int32Array(8);
    const inbox = gravel.register(whole.subarray(0, 4));
    const data = gravel.register(new Int32Array(5).fill(9));
    expectError('ERR_BUFFER', () => gravel.postReceiveBuffer(whole, rank), 'not in registered');
    expectError('ERR_BUFFER', () => gravel.register(new ArrayBuffer(8, { maxByteLength: 16 })));
    expectError('ERR_RANK', () => gravel.postSendBuffer(data, size));
    expectError('ERR_TAG', () => gravel.postSendBuffer(data, rank, -1));
    expectError('ERR_DEADLOCK', () => gravel.waitSendBuffer(rank));

    const arrival = gravel.postReceiveBuffer(inbox, rank);
    expectError('ERR_BUFFER', () => gravel.deregister(inbox), 'has not finished');
    const target = gravel.waitReceiveBuffer(rank);
    expectError('ERR_BUFFER', () => target.put(new Int32Array(1)), 'not in registered');
    expectError('ERR_TRUNCATE', () => target.put(data), 'passes the 16');
    expectError('ERR_TRUNCATE', () => target.put(data.subarray(3), 3));
    expectError('ERR_COUNT', () => target.put(data.subarray(3), -1));
    target.put(data.subarray(3), 2);
    target.finish();
    expectError('ERR_BUFFER', () => target.put(data.subarray(4), 0), 'has finished');
    expect(arrival.wait().count).to.equal(2);
    expect([...whole]).to.deep.equal([0, 0, 9, 9, 0, 0, 0, 0]);
    gravel.deregister(inbox);
    expectError('ERR_BUFFER', () => gravel.postReceiveBuffer(inbox, rank), 'not in registered');
    gravel.close();
    expectError('ERR_COMM', () => gravel.register(data), 'closed');
  },

  async 'runs every protocol between nodes, beside those within one'(world) {
    const gravel = openAcrossNodes(world);
    const [left, right] = neighbours(world);
    const farBytes = (peer, bytes) => (world.rank === 0 || peer === 0 ? bytes : 0);
    for (const [kind, make] of Object.entries(ARRAYS)) {
      const [data, inbox] = [filled(make(), world.rank), make()].map((a) => gravel.register(a));
      const bytes = data.byteLength;
      const moved = counting(() => {
        gravel.postSendNotice(bytes, right, 3);
        expect(gravel.waitSendNotice(ANY_SOURCE)).to.deep.equal({ source: left, tag: 3, bytes });
        const arrival = gravel.postReceiveBuffer(inbox, left, 7);
        const target = gravel.waitReceiveBuffer(right, 7);
        tilesOf(data).forEach((tile, at) => (at % 2 ? target.put(tile) : target.iput(tile)));
        target.finish();
        expect(arrival.wait()).to.deep.equal({ source: left, tag: 7, count: data.length, bytes });
      });
      expect(holds(inbox, valueOn(left)), kind).to.equal(true);
      expect(moved.gravel_bytes_far ?? 0).to.equal(farBytes(right, bytes));

      const taken = gravel.postSendBuffer(data, right);
      const source = gravel.waitSendBuffer(left);
      await source.iget(inbox.fill(0).subarray(3), 3);
      source.get(inbox.subarray(0, 3), 0);
      expect(holds(inbox, valueOn(left)), kind).to.equal(true);
      source.finish();
      await taken;
    }
    gravel.close();
  },

  'fails a get of an array that is lost on another node, and all calls once that closes'(world) {
    const gravel = openAcrossNodes(world);
    const array = gravel.register(new Float64Array(LENGTH));
    const taken = world.rank === 1 && gravel.postSendBuffer(array, 0);
    if (taken) structuredClone(array.buffer, { transfer: [array.buffer] });
    if (world.rank === 2) gravel.postReceiveBuffer(array, 0);
    world.barrier();
    if (world.rank === 0) {
      const source = gravel.waitSendBuffer(1);
      expectError('ERR_BUFFER', () => source.get(array), 'transferred');
      source.finish();
      const target = gravel.waitReceiveBuffer(2);
      expectError('ERR_PEER_EXITED', () => gravel.postSendBuffer(array, 2).wait());
      expectError('ERR_PEER_EXITED', () => target.iput(array));
      expectError('ERR_PEER_EXITED', () => gravel.waitSendNotice(ANY_SOURCE));
    }
    if (taken) expectError('ERR_BUFFER', () => taken.wait(), 'transferred');
    gravel.close();
  },

  'fails whoever waits for a peer that has closed, or writes to it'(world) {
    const gravel = Gravel.open(world);
    const word = gravel.register(new Int32Array(1));
    if (world.rank === 0) {
      const target = gravel.waitReceiveBuffer(1);
      expectError('ERR_PEER_EXITED', () => gravel.postReceiveBuffer(word, 1).wait());
      expectError('ERR_PEER_EXITED', () => target.put(word));
      expectError('ERR_PEER_EXITED', () => gravel.waitSendNotice(ANY_SOURCE));
    }
    const forgotten = world.rank === 1 && gravel.postReceiveBuffer(word, 0);
    gravel.close();
    if (forgotten) expectError('ERR_COMM', () => forgotten.wait());
  },
});

describeOnRanks(import.meta.url, 'Gravel on processes', { ranks: 3 }, casesFor(false));
describeOnRanks(import.meta.url, 'Gravel on threads', { ranks: 3, threads: true }, casesFor(true));
