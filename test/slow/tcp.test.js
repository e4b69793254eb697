import { expect } from 'chai';
import { project, tsmpi } from '../support/command.js';
import { conformance } from '../support/conformance.js';

const mca = { btl: 'self,tcp' };
const TINY = { btl_tcp_eager_limit: 64, btl_tcp_fragment_size: '1k' };

conformance('pml', 'coop over tcp', { component: 'coop', mca });
conformance('pml', 'ob1 in tiny fragments over tcp', {
  component: 'ob1',
  mca: { ...mca, ...TINY, pml: 'ob1', pml_ob1_protocol: 'pipeline' },
});
conformance('btl', 'tcp between threads', { component: 'tcp', mca, threads: true });

const PRELUDE = `
  import { readdirSync, readlinkSync } from 'node:fs';
  import { ANY_SOURCE, counters, finalize, init } from 'tsmpi';
  const world = await init();
  const { rank, size } = world;
  const word = new Int32Array(1);
  const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  const sockets = () => readdirSync('/proc/self/fd').filter((fd) => {
    try { return readlinkSync('/proc/self/fd/' + fd).startsWith('socket'); } catch { return false; }
  }).length;
  const report = async (action) => {
    try { await action(); console.log('done'); } catch (error) { console.log(error.code, error.message); }
  };
`;

function run(ranks, body, flags = [], btl = 'self,tcp') {
  const cwd = project({ 'main.mjs': PRELUDE + body });
  return tsmpi(['run', '-n', ranks, '--mca', 'btl', btl, ...flags, 'main.mjs'], { cwd });
}

async function linesOf(...args) {
  const { status, stdout, stderr } = await run(...args);
  expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
  return stdout.trim().split('\n');
}

describe('btl/tcp in whole jobs', () => {
  for (const pml of ['coop', 'near-optimal', 'champion']) {
    // The adapter makes champion put a link of its own around tcp's.
    const flags = ['--mca', 'pml', pml, '--mca', 'pml_champion_progress', 'manual'];
    const selection = [flags, 'self,tcp,hca-loopback'];

    it(`tells ${pml} of a peer that ended before it had connected`, async () => {
      const body = 'if (rank === 0) sleep(1000), await report(() => world.recv(word, 1));';
      const [line] = await linesOf(2, body, ...selection);
      expect(line).to.match(/^ERR_PEER_EXITED world rank 1 .*TCP connection/);
    });

    it(`may bring the peer's last words to ${pml} after it has closed`, async () => {
      const body = `
        world.sendrecv(word, 1 - rank, new Int32Array(1), 1 - rank);
        // More than the peer's kernel takes unread, so that closing waits for the peer.
        if (rank === 0) for (let i = 0; i < 12; i++) world.send(new Uint8Array(60_000), 1);
        else sleep(500);
        finalize();
        console.log('ended');`;
      expect(await linesOf(2, body, ...selection)).to.deep.equal(['ended', 'ended']);
    });
  }

  it('connects only ranks that talk, in finalize too', async () => {
    const lines = await linesOf(
      6,
      `world.sendrecv(word, (rank + 1) % size, new Int32Array(1), (rank + size - 1) % size);
       finalize();
       console.log(counters().btl_tcp_connections);`,
    );
    expect(lines).to.deep.equal(Array(6).fill('2'));
  });

  it('keeps order, and one socket, when both ranks dial at once', async () => {
    const lines = await linesOf(
      2,
      `const before = sockets();
       // Neither polls before both have sent on a call of their own.
       for (let i = 0; i < 50; i++) world.send(word.fill(i), 1 - rank);
       sleep(500);
       const dialled = sockets() - before;
       for (let i = 0; i < 100; i++) {
         world.recv(word, 1 - rank);
         if (word[0] !== i) throw new Error('out of order');
         if (i < 50) world.send(word.fill(50 + i), 1 - rank);
       }
       for (let i = 0; i < 2; i++) world.sendrecv(word, 1 - rank, new Int32Array(1), 1 - rank);
       world.sendrecv(word, 1 - rank, new Int32Array(1), 1 - rank);
       console.log(dialled);
       if (rank === 0) { console.log(sockets() - before); world.send(word, 1); }
       else world.recv(word, 0);`,
    );
    expect(lines).to.deep.equal(['1', '1', '1']);
  });

  it('keeps order when all ranks call each other, and some end with sends in flight', async () => {
    const lines = await linesOf(
      5,
      `const peers = [2, 4, 1, 3].map((step) => (rank + step) % size);
       const lengthOf = (peer, i) => [1, 15_001, 0, 300_000][(rank + peer + i) % 4];
       for (const peer of peers) {
         sleep((rank * peer * 7) % 20);
         for (let i = 0; i < 12; i++) world.isend(new Int32Array(lengthOf(peer, i)).fill(i), peer);
       }
       let intact = 0;
       for (const peer of peers) {
         for (let i = 0; i < 12; i++) {
           const data = new Int32Array(lengthOf(peer, i)).fill(-1);
           if (i % 2) world.recv(data, peer); else await world.irecv(data, peer);
           if (data.every((value) => value === i)) intact++;
         }
       }
       console.log(intact);`,
    );
    expect(lines).to.deep.equal(Array(5).fill('48'));
  });

  for (const sender of [0, 1]) {
    it(`delivers what rank ${sender} sent before it ended, to a rank that dials too late`, async () => {
      const lines = await linesOf(
        2,
        `if (rank === ${sender}) {
           for (let i = 1; i <= 300; i++) world.send(word.fill(i), 1 - rank);
           process.exit(0);
         }
         sleep(700);
         world.isend(new Int32Array(1), 1 - rank);
         for (let i = 0; i < 300; i++) world.recv(word, 1 - rank);
         console.log(word[0]);
         await report(() => world.recv(word, 1 - rank));`,
      );
      expect(lines[0]).to.equal('300');
      expect(lines[1]).to.include(`ERR_PEER_EXITED world rank ${sender} has ended without`);
    });
  }

  it('loses nothing that still fills the socket at finalize', async () => {
    const lines = await linesOf(
      2,
      `const data = new Int32Array(15_000);
       if (rank === 0) for (let i = 1; i <= 40; i++) world.send(data.fill(i), 1);
       else {
         // Input that rank 0 never reads would make its close a reset.
         for (let i = 0; i < 40; i++) { sleep(10); world.isend(word, 0, 9); world.recv(data, 0); }
         console.log(data.at(-1));
       }`,
    );
    expect(lines).to.deep.equal(['40']);
  });

  it('fails whoever waits for ranks that ended without ever connecting', async () => {
    const lines = await linesOf(
      4,
      `if (rank === 3) {
         await report(() => world.irecv(word, 2));
         await report(() => world.recv(word, ANY_SOURCE));
         await report(() => world.send(word, 1));
       }`,
    );
    expect(lines[0]).to.match(/^ERR_PEER_EXITED world rank 2 has ended or is out of reach/);
    expect(lines[1]).to.match(/^ERR_PEER_EXITED all other ranks have ended/);
    expect(lines[2]).to.match(/^ERR_PEER_EXITED world rank 1 /);
  });

  it('wakes a rank that sleeps or awaits, without its timed look around', async () => {
    // Were each wake left to the next look, after 100 ms or more, the time limit would pass.
    const lines = await linesOf(
      2,
      `for (let i = 0; i < 1200; i++) {
         if (rank === 0) { sleep(1); world.send(word.fill(i), 1); world.recv(word, 1); continue; }
         if (i % 2) world.recv(word, 0); else await world.irecv(word, 0);
         world.send(word, 0);
       }
       if (rank === 1) console.log(word[0], counters().progress_sleeps > 100);`,
      ['--mca', 'mpi_spin_microseconds', '0', '--timeout', '40'],
    );
    expect(lines).to.deep.equal(['1199 true']);
  });

  it('still finds a deadlock', async () => {
    const { status, stderr } = await run(2, 'world.recv(word, 1 - rank);');
    expect(status).to.equal(1);
    expect(stderr).to.include('ERR_DEADLOCK');
  });
});
