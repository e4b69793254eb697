import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { inEveryMode, run, until } from '../../launcher/support.js';
import { rowsOf, runProgram, startProgram } from '../../support/faults.js';

/** Longer than a verdict takes. */
const LONG = 1500;

// What both ranks do, and rank 0's row up to the communicator. Each runs on a new one.
const WAITS = [
  ['comm.recv(word, peer, 3)', 'recv | 1 | 3'],
  ['comm.ssend(word, peer, 4)', 'ssend | 1 | 4'],
  ['comm.probe()', 'probe | any | any'],
  ['comm.values.recv(peer)', 'values.recv (irecv) | 1 | any'],
  [
    'mpi.waitAny([comm.irecv(word, peer, 1), comm.irecv(word, peer, 2)])',
    'waitAny (irecv or 1 more) | 1 | 1',
  ],
  ['comm.barrier(); rank ? comm.recv(word) : comm.barrier()', 'barrier | 1 | -'],
  ['rank ? comm.recv(word) : mpi.waitAll([comm.ibarrier()])', 'waitAll (ibarrier) | 1 | -'],
  ['await (rank ? comm.irecv(word) : comm.iallreduce(word, word))', 'await (iallreduce) | 1 | -'],
  ['mpi.waitSome([comm.recvInit(word, peer, 5).start()])', 'waitSome (irecv) | 1 | 5'],
  [
    'rank ? comm.recv(word) : comm.alltoallw([undefined, word], [undefined, word.slice()])',
    'alltoallw | 1 | -',
  ],
];

const PLUGIN = `
  import { Coll, defineComponent } from 'tsmpi/plugin';
  export default defineComponent(Coll, {
    name: 'odd', help: 'Waits in its own ways.', priority: 100,
    open: ({ progress }) => ({
      barrier: () => progress.wait({ isMet: () => false }),
      bcast() {
        const end = Date.now() + ${LONG};
        const device = { poll: () => false, hasWorkInFlight: () => true };
        progress.add(device);
        progress.wait({ isMet: () => Date.now() > end });
        progress.remove(device);
      },
    }),
  });`;

// Its ranks fall into step: each moves its part of a stream while the other is about to sleep.
const DROWSY = `
  import { Coll, defineComponent } from 'tsmpi/plugin';
  const pause = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3);
  let polls = 0;
  const poller = { poll: () => Boolean(++polls % 50 === 0 && pause()), hasWorkInFlight: pause };
  export default defineComponent(Coll, {
    name: 'drowsy', help: 'Makes a rank slow to fall asleep.', priority: 100,
    open: ({ progress }) => ({ barrier: () => progress.add(poller) }),
  });`;

/** Starts a job as the suite begins. These jobs mostly sleep, so they all run side by side. */
function job(start) {
  let result;
  before(() => void (result = start()));
  return () => result;
}

inEveryMode('deadlock detection', (mode) => {
  const everyWait = job(() => {
    const cases = WAITS.map(([code]) => `async (comm) => { ${code}; },`);
    const source = `const peer = 1 - rank; for (const stall of [\n${cases.join('\n')}
      ]) await stall(world.dup()).catch((error) => {
        console.log(rank === 0 ? error.message : error.code);
      });
      world.barrier();`;
    return runProgram(mode, 2, source);
  });
  it('covers every kind of wait, and the ranks can go on afterwards', async () => {
    const { status, stdout, stderr } = await everyWait();
    expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
    const rows = rowsOf(stdout).filter((row) => row.startsWith('0'));
    expect(rows.map((row) => row.split(' | ').slice(1, 6).join(' | '))).to.deep.equal(
      WAITS.map(([, row], index) => `${row} | #${index + 1} | main.mjs:${index + 3}`),
    );
    expect(stdout.match(/^ERR_DEADLOCK$/gm)).to.have.length(WAITS.length);
  });

  const patient = job(() => {
    const source = `
      const { pbkdf2 } = await import('node:crypto');
      const { execFile } = await import('node:child_process');
      const { Worker } = await import('node:worker_threads');
      const end = () => { const at = Date.now() + ${LONG}; return () => Date.now() > at; };
      const delays = [
        (done) => { for (const isOver = end(); !isOver(); ); done(); },
        (done) => { sleep(${LONG}); done(); },
        (done) => setTimeout(done, ${LONG}),
        (done) => execFile('sleep', ['${LONG / 1000}'], done),
        (done) => new Worker('setTimeout(() => {}, ${LONG})', { eval: true }).on('exit', done),
        (done, isOver = end()) => {
          const hash = () => pbkdf2('a', 'b', 1e6, 8, 'sha1', isOver() ? done : hash);
          hash();
        },
      ];
      for (const later of delays) {
        if (rank === 0) { world.send((world.recv(word), word), 1); continue; }
        const answer = world.irecv(word).then();
        setTimeout(() => later(() => world.send(word, 0)), 10);
        await answer;
      }`;
    return runProgram(mode, 2, source);
  });
  it('spares a rank that computes, sleeps, or awaits a timer, a child or the thread pool', async () => {
    expect(await patient()).to.include({ status: 0, stderr: '' });
  });

  const ending = job(() => {
    const source = `if (rank === 0) world.issend(word, 1, 5);
      if (rank === 1 || rank === 2) world.recv(word, 3 - rank, 6);`;
    return runProgram(mode, 6, source);
  });
  it('sees past ranks that finalize or have finalized', async () => {
    const { status, stderr } = await ending();
    expect(status, stderr).to.equal(1);
    expect(rowsOf(stderr), stderr).to.deep.equal([
      '0 | finalize (unfinished transfers) | - | - | - | -',
      '1 | recv | 2 | 6 | world | main.mjs:3 | tag 5 from rank 0 on world (4 bytes)',
      '2 | recv | 1 | 6 | world | main.mjs:3',
      '3-5 | (finalized)',
    ]);
  });

  const outside = job(() => {
    const source = `world.bcast(word); console.log('spared'); world.barrier();`;
    return runProgram([...mode, '--plugin', './odd.mjs', '--mca', 'coll', 'odd,basic'], 2, source, {
      'odd.mjs': PLUGIN,
    });
  });
  it("heeds a component's work in flight, and describes its own condition", async () => {
    const { stdout, stderr } = await outside();
    expect(stdout).to.equal('spared\nspared\n');
    expect(rowsOf(stderr), stderr).to.deep.equal([
      '0-1 | barrier (a condition of a component) | - | - | - | main.mjs:2',
    ]);
  });

  it('spares ranks that move a long stream by turns', async () => {
    const source = `const long = new Uint8Array(2 ** 29);
      world.barrier();
      if (rank === 0) world.isend(long, 1).wait();
      else world.recv(long, 0);`;
    const mca = ['--mca', 'btl', 'self,sm', '--mca', 'mpi_spin_microseconds', '0'];
    const flags = [...mode, ...mca, '--plugin', './drowsy.mjs', '--mca', 'coll', 'drowsy,basic'];
    const result = await runProgram(flags, 2, source, { 'drowsy.mjs': DROWSY });
    expect(result).to.include({ status: 0, stderr: '' });
  });

  it('gives the same table at the time limit, with the ranks that compute', async () => {
    const source = `if (rank === 0) world.recv(word, 1, 9);
      if (rank === 1) world.recv(word, 2), sleep(1e6);
      if (rank === 2) sleep(600), world.send(word, 1);`;
    const { status, stderr } = await runProgram([...mode, '--timeout', '6'], 3, source);
    expect(status).to.equal(110);
    expect(rowsOf(stderr), stderr).to.deep.equal([
      '0 | recv | 1 | 9 | world | main.mjs:2',
      '1 | (running)',
      '2 | (ended)',
    ]);
  });
});

describe('deadlock detection', () => {
  it('spares a stopped rank whose message has come, and takes under 2 s once all wait', async () => {
    const source = `
      if (rank === 1) { world.values.send(process.pid, 0); world.recv(word); world.send(word, 0); }
      else {
        const pid = world.values.recv(1);
        sleep(700);
        process.kill(pid, 'SIGSTOP');
        sleep(50);
        world.send(word, 1);
        console.log(pid);
        world.recv(word);
      }
      const start = mpi.wtime();
      try { world.recv(word); } catch ({ code }) { console.error(code, mpi.wtime() - start < 2); }`;
    const { output, result } = startProgram([], 2, source);
    await until(() => output.stdout.endsWith('\n'));
    await delay(2 * LONG);
    process.kill(Number(output.stdout), 'SIGCONT');
    expect(await result).to.include({ status: 0, stderr: 'ERR_DEADLOCK true\n'.repeat(2) });
  });

  it('names the lines of a TypeScript program', async () => {
    const program = `import { init } from 'tsmpi';
      interface Unused { line: 2 }
      const world = await init();
      if (world.rank === 0) world.probe(1);
      else await world.values.irecv(0);`;
    const { stderr } = await run(['-n', '2', 'my main.ts'], { 'my main.ts': program }).result;
    expect(
      rowsOf(stderr).map((row) => row.split(' | ')[5]),
      stderr,
    ).to.deep.equal(['my main.ts:4', 'my main.ts:5']);
  });

  it('can be turned off', async () => {
    const flags = ['--mca', 'mpi_detect_deadlock', 'off', '--timeout', '4'];
    const { status, stderr } = await runProgram(flags, 2, 'world.recv(word);');
    expect(status).to.equal(110);
    expect(rowsOf(stderr)).to.deep.equal(['0-1 | recv | any | any | world | main.mjs:2']);
  });
});
