import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { inBothModes } from '../../launcher/support.js';
import { project } from '../../support/command.js';
import { programOf, rowsOf, runProgram } from '../../support/faults.js';
import { makeHosts, untilPrinted } from '../../support/hosts.js';
import { crossProduct, sampled } from '../../support/sample.js';

/** Longer than a verdict takes. */
const LONG = 2500;

/** Ranks 0 and 1 are stuck in `stall`. Rank 2 does `meanwhile` until both have said why they stopped. */
function amongTwo(stall, meanwhile = 'await pause(20)') {
  return `const pair = world.split(rank < 2 ? 0 : undefined), peer = 1 - rank; ${PAUSE}
    if (rank < 2) try { ${stall}; } catch ({ code }) { world.values.send(code, 2, 99); }
    else {
      const told = [0, 1].map((from) => world.values.irecv(from, 99));
      while (!told.every((request) => request.test())) { ${meanwhile}; }
      console.log(mpi.waitAll(told).join());
    }
    world.barrier();`;
}

const PAUSE = 'const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));';
const RECEIVE = 'pair.recv(word, peer)';

const DEADLOCKS = {
  'beside a rank that has a timer': amongTwo(RECEIVE),
  'beside a rank that computes': amongTwo(RECEIVE, 'sleep(1500)'),
  'beside a rank that keeps sending to both': amongTwo(
    RECEIVE,
    'world.send(word, 0); world.send(word, 1); await pause(60)',
  ),
  'of wildcards on a communicator of their own': amongTwo('rank ? pair.probe() : pair.recv(word)'),
  'of sends': amongTwo('pair.send(new Uint8Array(2 ** 20), peer)'),
  'of awaited requests': amongTwo('await Promise.race([pair.irecv(word), pair.irecv(word, peer)])'),
  'in a collective': amongTwo(`pair.barrier(); rank ? ${RECEIVE} : pair.barrier()`),
  'in a non-blocking collective': amongTwo(`rank ? ${RECEIVE} : await pair.ibarrier()`),
  'in a waitAll that also needs the rank that runs': amongTwo(
    'mpi.waitAll([world.irecv(word, 2), pair.irecv(word, peer)])',
  ),
};

const relayedTo = (waiter) => `const request = world.iallreduce(word, new Int32Array(1));
  if (rank === ${waiter}) request.wait(), world.send(word, 1 - rank);
  if (rank === 1 - ${waiter}) world.recv(word, ${waiter});
  request.wait();`;

// In each, ranks 0 and 1 seem to wait for each other until rank 2 acts.
const ALARMS = {
  'a wildcard':
    'rank === 2 ? world.send(word, 0) : rank ? world.recv(word, 0) : (world.recv(word), world.send(word, 1))',
  waitAny: `if (rank === 2) world.send(word, 0);
    if (rank === 1) world.recv(word, 0);
    if (rank === 0) mpi.waitAny([world.irecv(word, 1), world.irecv(word, 2)]), world.send(word, 1);`,
  'two awaited requests': `if (rank === 2) world.send(word, 0);
    if (rank === 1) world.recv(word, 0), world.send(word, 0);
    if (rank === 0) await Promise.all([world.irecv(word, 1), world.irecv(word, 2).then(() => world.send(word, 1))]);`,
  'a collective that rank 1 passes on while it is blocked': relayedTo(0),
  'a collective that rank 0 passes on while it is blocked': relayedTo(1),
  'flow control before a collective': `const data = new Uint8Array(8192);
    if (rank === 1) for (let left = 5000; left > 0; left--) world.send(data, 0, 1);
    reordered.barrier();`,
  'flow control': `const data = new Uint8Array(8192);
    if (rank === 2) world.send(word, 0);
    if (rank === 1) { for (let left = 5000; left > 0; left--) world.send(data, 0, 1); world.send(word, 0, 2); }
    if (rank === 0) mpi.waitAll([world.irecv(word, 2), world.irecv(word, 1, 2)]);
    world.barrier();`,
};

/** `run(ranks, source)` gives a job's result. These jobs mostly sleep, so several run side by side. */
/** `setting` is one of `settings`, among which a sample deals out the programs. */
function describeSubsets(run, setting, settings) {
  const inParallel = (sources) =>
    Promise.all(
      sampled(crossProduct(settings, Object.keys(sources)))
        .filter(([chosen]) => chosen === setting)
        .map(async ([, name]) => [name, await run(3, sources[name])]),
    );

  it('is found in every kind of wait, and the ranks can go on', async () => {
    for (const [name, result] of await inParallel(DEADLOCKS)) {
      const stdout = 'ERR_DEADLOCK,ERR_DEADLOCK\n';
      expect(result, name).to.include({ status: 0, stdout, stderr: '' });
    }
  });

  it('is not mistaken for a wait that a running rank can end', async () => {
    const late = Object.entries(ALARMS).map(([name, source]) => [
      name,
      `const reordered = world.split(0, [0, 2, 1][rank]);
      if (rank === 2) sleep(${LONG}); ${source}`,
    ]);
    for (const [name, result] of await inParallel(Object.fromEntries(late))) {
      expect(result, name).to.include({ status: 0, stderr: '' });
    }
  });

  it('is found in a collective that also waits for a rank that runs', async () => {
    const source = `if (rank === 0) world.barrier();
      if (rank === 1) setInterval(() => {}, 100);
      if (rank === 2) world.recv(word, 0);`;
    const { stderr } = await run(3, source);
    expect(stderr).to.include('can end the wait of ranks 0, 2');
  });

  it('ends the job with one report, which has those who wait for it too', async () => {
    const source = `if (rank < 2) world.recv(word, 1 - rank, 7);
      if (rank === 2) await world.irecv(word, 0);
      if (rank === 3) setInterval(() => {}, 100);`;
    const { status, stderr } = await run(4, source);
    expect(status, stderr).to.equal(1);
    expect(stderr).to.include(
      'ERR_DEADLOCK: no rank that still runs can end the wait of ranks 0, 1, 2',
    );
    expect(stderr).not.to.match(/MpiError|\n +at /);
    expect(rowsOf(stderr), stderr).to.deep.equal([
      '0 | recv | 1 | 7 | world | main.mjs:2',
      '1 | recv | 0 | 7 | world | main.mjs:2',
      '2 | await (irecv) | 0 | any | world | main.mjs:3',
      '3 | (not part of it)',
    ]);
  });
}

inBothModes('a deadlock among some ranks', (mode) => {
  const run = (ranks, source) => runProgram([...mode, '--timeout', '40'], ranks, source);
  describeSubsets(run, mode.join(), ['', '--threads']);
});

describe('a deadlock across nodes', () => {
  let hosts;
  before(async () => (hosts = await makeHosts(3)));
  after(() => hosts?.close());

  const NETWORKS = [
    ['a:1,b:1,c:1', { btl: 'self,sm,tcp' }],
    ['a:1,b:2', { btl: 'self,tcp' }],
    ['a:1,b:2', { btl: 'self,sm,ofi', btl_ofi_if_include: 'data' }],
  ];
  for (const network of NETWORKS) {
    const [layout, mca] = network;
    const run = (ranks, source) => {
      const cwd = project({ 'main.mjs': programOf(source) });
      return hosts.start(layout, ranks, ['main.mjs'], { cwd, mca, timeout: 60_000 }).result;
    };
    describe(`as ${layout} over ${mca.btl}`, () => {
      describeSubsets(run, network, NETWORKS);

      it('is found past a rank that has finalized', async () => {
        const source = `world.values.alltoall([0, 1, 2]);
          if (rank !== 1) try { world.recv(word); } catch ({ code }) { console.log(code); }`;
        expect(await run(3, source)).to.include({ status: 0, stdout: 'ERR_DEADLOCK\n'.repeat(2) });
      });
    });
  }

  /** Hosts a and b cannot reach each other for a while, from when all ranks have done `first`. */
  async function expectToOutlastCut(first, then, mca) {
    const source = `${first}; console.log('ready');
      while (!(await import('node:fs')).existsSync('parted')) sleep(10);
      ${then}`;
    const cwd = project({ 'main.mjs': programOf(source) });
    const job = hosts.start('a:1,b:1,c:1', 3, ['main.mjs'], { cwd, mca, timeout: 60_000 });
    await untilPrinted(job, /ready/g, 3);
    hosts.isolate(['a', 'b'], true);
    writeFileSync(join(cwd, 'parted'), '');
    await delay(2 * LONG);
    hosts.isolate(['a', 'b'], false);
    expect(await job.result).to.include({ status: 0, stderr: '' });
  }

  it('is not mistaken for a message that the network holds up, even a last one', async () => {
    const connect = 'if (rank < 2) world.sendrecv(word, 1 - rank, new Int32Array(1), 1 - rank)';
    const passOn = `if (rank === 1) world.recv(word, 0), world.send(word, 0), world.send(word, 2);
      if (rank === 2) world.recv(word, 1);`;
    await expectToOutlastCut(
      connect,
      `if (rank === 0) world.sendrecv(word, 1, word, 1); ${passOn}`,
    );
    await expectToOutlastCut(connect, `if (rank === 0) world.send(word, 1); ${passOn}`);
  });

  it('loses no peer that only its own question could not reach', async () => {
    const chain = `if (rank === 0) sleep(${2.5 * LONG}), world.send(word, 2), world.send(word, 1);
      if (rank === 2) world.recv(word, 0), world.send(word, 1);
      if (rank === 1) world.recv(word, 2), world.recv(word, 0);`;
    await expectToOutlastCut('', chain, { btl_tcp_timeout: 2 });
  });
});
