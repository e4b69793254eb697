import { expect } from 'chai';
import { ANY_SOURCE, counters, defineOp, MAX, SUM, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError, sleep } from '../support/ranks.js';

const ints = (length = 1) => new Int32Array(length);
const SITE = String.raw`at \S*findings\.test\.js:\d+`;

/** Rank 2 is the odd one out. Every rank must be told both sides, and none may run the call. */
function expectMismatch(world, field, [usual, odd], call) {
  const sides = `the ${field} is ${usual} on rank 0 in \\w+ ${SITE}, but ${odd} on rank 2 in \\w+ ${SITE}`;
  expectError('ERR_MISMATCH', () => call(world.rank === 2), new RegExp(sides));
  expect(world.values.allgather(world.rank)).to.deep.equal([0, 1, 2]);
}

const cases = {
  'names both sides of a mismatch, and the communicator still works'(world) {
    expectMismatch(world, 'operation', ['barrier', 'bcast'], (odd) =>
      odd ? world.bcast(ints()) : world.barrier(),
    );
    expectMismatch(world, 'root', [0, 1], (odd) => world.bcast(ints(), odd ? 1 : 0));
    expectMismatch(world, 'count', [2, 3], (odd) => world.scatter(ints(6), ints(odd ? 3 : 2)));
    expectMismatch(world, 'type', ['Int32Array', 'Float32Array'], (odd) =>
      world.bcast(odd ? new Float32Array(1) : ints()),
    );
    expectMismatch(world, 'operator', ['SUM', 'MAX'], (odd) =>
      world.allreduce(ints(), ints(), odd ? MAX : SUM),
    );
    const ops = [defineOp((a, b) => (b[0] += a[0])), defineOp((a, b) => (b[0] *= a[0]))];
    expectMismatch(world, 'operator', ['the user.*', 'the user.*'], (odd) =>
      world.scan(ints(), ints(), ops[Number(odd)]),
    );
  },

  'compares uneven blocks pair by pair'(world) {
    const mine = ints(world.rank === 2 ? 1 : 2);
    const sides = /count is 1 as rank 2 in \w+ .* but 2 as rank 0 in /;
    expectError('ERR_MISMATCH', () => world.gatherv(mine, ints(6), [2, 2, 2]), sides);
    const sent = [world.rank === 2 ? 1 : 2, 2, 2];
    expectError('ERR_MISMATCH', () => world.alltoallv(ints(6), sent, ints(6), [2, 2, 2]), sides);
    const reverse = /count is 2 as rank 0 .* but 1 as rank 2 /;
    expectError('ERR_MISMATCH', () => world.scatterv(ints(6), [2, 2, 2], mine), reverse);
  },

  'finds a mismatch of non-blocking collectives, after which they are out of step'(world) {
    const call = () => world.iallreduce(ints(), ints(), world.rank === 2 ? MAX : SUM).wait();
    expectError('ERR_MISMATCH', call, /SUM on rank 0 in iallreduce/);
    expectError('ERR_MISMATCH', () => world.barrier(), /out of step/);
  },

  async 'finds a send buffer that was changed in flight'(world) {
    const array = ints(100);
    const request = world.isend(array, world.rank);
    world.recv(ints(100), world.rank);
    array[99] = 1;
    expectError('ERR_BUFFER', () => request.wait(), new RegExp(`isend ${SITE} was changed`));
    const collective = world.iallreduce(array, ints(100));
    array[0] = 1;
    expect(await collective.then(undefined, String)).to.match(/iallreduce at .* was changed/);
  },

  'refuses a buffer that overlaps one in flight, and takes the one beside it'(world) {
    const array = ints(8);
    const first = world.irecv(array.subarray(0, 4), world.rank);
    const text = new RegExp(`${SITE} overlaps the receive buffer of irecv ${SITE}`);
    expectError('ERR_BUFFER', () => world.irecv(array.subarray(3)), text);
    expectError('ERR_BUFFER', () => world.recv(new Uint8Array(array.buffer, 15, 1)), text);
    expectError('ERR_BUFFER', () => world.send(array, 0), text);
    expectError('ERR_BUFFER', () => world.bcast(array), text);
    const second = world.irecv(array.subarray(4), world.rank);
    expect(first.cancel()).to.equal(true);
    world.send(array.fill(7, 0, 4).subarray(0, 4), world.rank);
    second.wait();
    expect([...array]).to.deep.equal(Array(8).fill(7));
  },

  'compares the element types of a send and its receive, unless one is plain bytes'(world) {
    const exchange = (send, recv) => world.sendrecv(send, world.rank, recv, world.rank);
    const sides = new RegExp(`Int32Array as rank \\d sends it in sendrecv ${SITE}, but Float`);
    for (const recv of [new Float32Array(2), new Float64Array(1), new Float32Array(1)]) {
      expectError('ERR_MISMATCH', () => exchange(ints(2), recv), sides);
    }
    expectError('ERR_TRUNCATE', () => exchange(ints(2), ints()));
    exchange(ints(), Buffer.alloc(4));
    exchange(new DataView(new ArrayBuffer(8)), new Float64Array(1));
    exchange(ints(0), new Float64Array(1));
    if (world.rank === 0) world.send(ints(), 1);
    if (world.rank === 1) expectError('ERR_MISMATCH', () => world.recv(new Uint32Array(1)));
  },

  async 'pairs types in the order of matching, whatever the order of completion'(world) {
    const TYPES = [Float64Array, Int16Array, Float32Array, Int32Array];
    const arrays = TYPES.map((type, at) => new type(at === 0 ? 2 ** 17 : 2));
    if (world.rank === 0) {
      const sent = [...arrays, ints(), ints()];
      return void waitAll(sent.map((array, at) => world.isend(array, 1, at === 4 ? 6 : 5)));
    }
    if (world.rank === 2) return;
    world.irecv(ints(), 0, 7).cancel();
    const patterns = [[], [0, 5], [0], [ANY_SOURCE, 5]];
    const requests = arrays.map((array, at) => world.irecv(array, ...patterns[at]));
    const wrong = world.irecv(new Float32Array(1), 0, 5);
    expectError('ERR_MISMATCH', () => wrong.wait(), /Int32Array as rank 0/);
    expectError('ERR_MISMATCH', () => wrong.test());
    expect(world.probe(0, 6).bytes).to.equal(4);
    world.recv(ints(), 0, 6);
    for (const request of requests.reverse()) await request;
  },

  'makes a standard send wait for its receive'(world) {
    if (world.rank === 0) {
      const request = world.isend(ints(), 1);
      sleep(20);
      expect(request.test()).to.equal(undefined);
      world.barrier();
      return void request.wait();
    }
    world.barrier();
    if (world.rank === 1) world.recv(ints(), 0);
  },

  'accepts what is right: shared send buffers, in place, interleaved blocks, a ring'(world) {
    const { rank } = world;
    const [mine, all] = [Int32Array.of(rank), ints(6)];
    const blocks = (first) => ({ counts: [1, 1, 1], offsets: [first, first + 2, first + 4] });
    const total = Int32Array.of(rank);
    waitAll([
      world.iallgatherv(mine, all, blocks(0)),
      world.iallgatherv(mine, all, blocks(1)),
      world.iallreduce(total, total),
    ]);
    expect([...all, ...total]).to.deep.equal([0, 0, 1, 1, 2, 2, 3]);
    expect(world.sendrecv(mine, (rank + 1) % 3, mine).source).to.equal((rank + 2) % 3);
    expect(mine[0]).to.equal((rank + 2) % 3);
  },
};

describeOnRanks(import.meta.url, '--check', { ranks: 3, check: true }, cases);
describeOnRanks(
  import.meta.url,
  '--check over wrapped pml/profile-guided',
  {
    ranks: 2,
    check: true,
    mca: { pml: 'profile-guided', pml_monitoring_enable: true, pml_monitoring_report: false },
  },
  {
    'passes phases on to the PML'(world) {
      for (let iteration = 0; iteration < 5; iteration++) {
        world.phase(1);
        world.sendrecv(ints(1 << 16), 1 - world.rank, ints(1 << 16));
        world.phase(0);
      }
      const choices = Object.entries(counters()).filter(([name]) => name.includes('_phase_1_'));
      expect(choices.map(([, iterations]) => iterations)).to.deep.equal([3]);
    },
  },
);
describeOnRanks(
  import.meta.url,
  '--check with threads',
  { ranks: 3, check: true, threads: true },
  cases,
);
