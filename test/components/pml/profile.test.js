import { expect } from 'chai';
import fc from 'fast-check';
import { adviceOn } from '../../../components/pml/profile/advice.ts';
import { Collector } from '../../../components/pml/profile/collector.ts';
import { CALLS } from '../../../components/pml/profile/totals.ts';
import { TransferTable } from '../../../components/pml/profile/transfer-table.ts';
import { project, tsmpi } from '../../support/command.js';

const ISEND = CALLS.indexOf('isend');
const BYTES = 100_000;

/**
 * Runs one isend whose X is 10 on a scripted clock, and returns its region. `early` is computed
 * before a further call, in which a fragment of `moved` bytes begins. It ends in the last call.
 */
function scripted({ outside, inside, copied = 0, early = 0, moved = 0, told = 0 }) {
  const state = { time: 0, copied: 0 };
  const instruments = { now: () => state.time, bytesCopied: () => state.copied, onFragment() {} };
  const collector = new Collector(TransferTable.parse(`${BYTES}:10`), instruments);
  const message = { bytes: BYTES };
  collector.enter();
  const posting = collector.posting();
  collector.exit();
  state.time += early;
  collector.enter();
  const endFragment = collector.begin(message);
  collector.exit();
  state.time += outside;
  collector.enter();
  collector.enter();
  if (moved > 0) endFragment(moved);
  state.time += inside;
  state.copied += copied + told;
  if (told > 0) collector.copied(message, told);
  collector.exit();
  collector.countPosted(ISEND, message, false, posting);
  collector.exit();
  return collector.summary()[0];
}

describe("pml/profile's bounds", () => {
  const tallyOf = (script) => scripted(script).tallies[0];

  it('are 6 and 8 for X = 10, C = 8 and N = 4', () => {
    expect(tallyOf({ outside: 8, inside: 4 })).to.include({ minOverlap: 6, maxOverlap: 8 });
  });

  it('leave out what the rank copied itself', () => {
    expect(tallyOf({ outside: 50, inside: 5, copied: BYTES / 2 })).to.include({ maxOverlap: 5 });
  });

  it('take no credit for computation before a fragment began', () => {
    const tally = tallyOf({ early: 50, outside: 2, inside: 9, moved: BYTES });
    expect(tally).to.include({ fragments: 1, minOverlap: 2, maxOverlap: 2 });
  });

  it('find a first fragment hidden, though the rest is copied in a long wait', () => {
    const tally = tallyOf({ outside: 50, inside: 40, moved: 0.2 * BYTES, told: 0.8 * BYTES });
    expect(tally).to.include({ fragments: 2, minOverlap: 2, maxOverlap: 2, ownCopyTime: 8 });
  });

  it('count a transfer that beats the table as an error of calibration', () => {
    const tally = tallyOf({ outside: 3, inside: 2 });
    expect(tally).to.include({ minOverlap: 3, maxOverlap: 3, calibrationErrors: 1 });
  });

  it('stay in order, and all time is accounted for', () => {
    const scripts = fc.record({
      outside: fc.nat(30),
      inside: fc.nat(30),
      copied: fc.nat(2 * BYTES),
      moved: fc.nat(BYTES / 2),
      told: fc.nat(BYTES / 2),
    });
    const property = fc.property(scripts, (script) => {
      const { computeTime, callTime, tallies } = scripted(script);
      expect([computeTime, callTime]).to.deep.equal([script.outside, script.inside]);
      expect(tallies[0].maxOverlap).to.be.within(0, 10 + 1e-9);
      expect(tallies[0].minOverlap).to.be.within(0, tallies[0].maxOverlap);
    });
    fc.assert(property, { seed: 1 });
  });

  it('lead to the advice that fits', () => {
    const adviceFor = (script) => adviceOn(scripted(script)).map(({ text }) => text);
    expect(adviceFor({ outside: 50, inside: 0 })).to.deep.equal([]);
    expect(adviceFor({ outside: 1, inside: 9 })[0]).to.include('Start earlier');
    expect(adviceFor({ outside: 50, inside: 10 })[0]).to.include('call test()');
    expect(adviceFor({ outside: 50, inside: 10, copied: BYTES })[0]).to.include('copy itself');
    expect(adviceFor({ outside: 50, inside: 100 })[0]).to.include('waits for others');
  });

  it('rest on a table that is interpolated and checked', () => {
    const table = TransferTable.parse('100:1, 200:3');
    expect([0, 150, 400].map((bytes) => table.timeOf(bytes))).to.deep.equal([1, 2, 6]);
    for (const text of ['200:1,100:2', '0:1', '8:', '8:-1', 'fast']) {
      expect(TransferTable.parse(text), text).to.equal(undefined);
    }
  });
});

const PROGRAM = `
  import { alloc, counters, init, region } from 'tsmpi';
  const world = await init();
  const large = alloc(Uint8Array, 1 << 20);
  const received = world.allocShared(Int32Array, 1);
  const compute = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  const sends = world.rank === 0;

  region('blocking', () => (sends ? world.send(large, 1) : world.recv(large, 0)));
  region('polling receiver', () => {
    if (sends) return world.recv(large.subarray(0, 8), 1), world.send(large, 1);
    const request = world.irecv(large, 0);
    world.send(new Uint8Array(8), 0);
    compute(20);
    request.wait();
  });
  await region('hidden', async () => {
    await null;
    if (!sends) return world.recv(large, 0), Atomics.store(received, 0, 1);
    const request = world.isend(large, 1);
    do compute(20); while (Atomics.load(received, 0) === 0);
    await request;
  });
  try {
    region('failing', () => { throw new Error(); });
  } catch {}
  world.irecv(large, 1 - world.rank, 9).cancel();
  world.sendrecv(new Uint8Array(8), 1 - world.rank, new Uint8Array(8));
  const { pml_ob1_eager, pml_ob1_rts, pml_ob1_cts, pml_ob1_fin } = counters();
  console.log(JSON.stringify([world.rank, pml_ob1_eager, pml_ob1_rts, pml_ob1_cts, pml_ob1_fin]));
`;

describe('pml/profile on real ranks', () => {
  const cwd = project({ 'main.mjs': PROGRAM });
  const run = (...flags) =>
    tsmpi(['run', '-n', '2', '--mca', 'pml', 'ob1', ...flags, 'main.mjs'], { cwd });
  let profiled, plain, ranks;
  const talliesOf = (rank, name) => ranks[rank].regions.find((one) => one.name === name).tallies;
  const largeOf = (rank, name) => talliesOf(rank, name).find(({ bytes }) => bytes === 1 << 20);

  before(async () => {
    const flags =
      '--profile --mca pml_profile_table 8:1,1048576:10000 --mca pml_profile_format json';
    [profiled, plain] = await Promise.all([run(...flags.split(' ')), run()]);
    expect(profiled.status, profiled.stderr).to.equal(0);
    const lines = profiled.stderr.trim().split('\n');
    ranks = lines
      .map((line) => JSON.parse(line.slice('tsmpi: '.length)))
      .sort((a, b) => a.rank - b.rank);
  });

  it('finds no overlap in a blocking pair, or at a receiver that reads in its wait', () => {
    expect(largeOf(0, 'blocking')).to.include({ call: 'send', transferTime: 10000, maxOverlap: 0 });
    expect(largeOf(1, 'blocking')).to.include({ call: 'recv', transferTime: 10000, maxOverlap: 0 });
    expect(largeOf(1, 'polling receiver')).to.include({ call: 'irecv', maxOverlap: 0 });
  });

  it('finds that an isend is hidden while its receiver reads', () => {
    expect(largeOf(0, 'hidden')).to.include({ call: 'isend', maxOverlap: 10000, ownCopyTime: 0 });
  });

  it('bounds an eager arrival by nothing and everything', () => {
    const arrival = talliesOf(0, 'polling receiver').find(({ call }) => call === 'recv');
    expect(arrival).to.include({ minOverlap: 0, maxOverlap: 1 });
  });

  it('ends a region that throws, and passes over a cancelled receive', () => {
    expect(talliesOf(0, 'failing')).to.deep.equal([]);
    const calls = talliesOf(0, null).map(({ call }) => call);
    expect(calls).to.include.members(['send', 'recv']).and.not.include('irecv');
  });

  it('adds no packet, and says nothing when it is off', () => {
    const linesOf = ({ stdout }) => stdout.trim().split('\n').sort();
    expect(linesOf(profiled)).to.have.length(2).and.deep.equal(linesOf(plain));
    expect(plain).to.include({ status: 0, stderr: '' });
  });
});

// Rank 1 posts its receive before the message is announced, and computes before it waits. In the
// second region it also tests once in between, when the announcement has come.
const LATE_START = `
  import { alloc, init, region } from 'tsmpi';
  const world = await init();
  const large = alloc(Uint8Array, 1 << 20);
  const steps = world.allocShared(Int32Array, 2);
  const compute = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  const meet = () => {
    const step = Atomics.add(steps, world.rank, 1);
    do compute(); while (Atomics.load(steps, 1 - world.rank) <= step);
  };
  for (const name of ['untested', 'tested']) {
    region(name, () => {
      const receive = world.rank === 1 && world.irecv(large, 0);
      meet();
      const request = receive || world.isend(large, 1);
      meet();
      if (receive && name === 'tested') request.test();
      meet();
      request.wait();
    });
  }
`;

describe("pml/profile's fragments on real ranks", () => {
  const cwd = project({ 'main.mjs': LATE_START });

  /** The large transfers by region and call. */
  async function profile(mca) {
    const all = { pml_profile_table: '8:1,1048576:10000', pml_profile_format: 'json', ...mca };
    const flags = Object.entries(all).flatMap((pair) => ['--mca', ...pair]);
    const { status, stderr } = await tsmpi(['run', '-n', 2, '--profile', ...flags, 'main.mjs'], {
      cwd,
    });
    expect(status, stderr).to.equal(0);
    const lines = stderr.trim().split('\n');
    const regions = lines.flatMap((line) => JSON.parse(line.slice('tsmpi: '.length)).regions);
    const pairs = regions.flatMap(({ name, tallies }) =>
      tallies.map((tally) => [`${name} ${tally.call}`, tally]),
    );
    return Object.fromEntries(pairs);
  }

  it('begin a write only when the receiver has sent its address', async () => {
    const tallies = await profile({ pml: 'ob1', pml_ob1_protocol: 'rput' });
    expect(tallies['untested irecv']).to.include({ fragments: 1, maxOverlap: 0, ownCopyTime: 0 });
    expect(tallies['tested irecv']).to.include({ fragments: 1, maxOverlap: 10000 });
    expect(tallies['tested isend']).to.include({ fragments: 1, maxOverlap: 0, ownCopyTime: 10000 });
  });

  it('are each piece of a pipeline, which both ranks copy', async () => {
    const tallies = await profile({ pml: 'ob1', pml_ob1_protocol: 'pipeline' });
    for (const tally of [tallies['tested isend'], tallies['tested irecv']]) {
      expect(tally.fragments).to.be.above(1);
      expect(tally.maxOverlap).to.equal(0);
      expect(tally.ownCopyTime).to.be.closeTo(10000, 1e-6);
    }
  });
});
