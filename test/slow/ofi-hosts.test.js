import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, ROOT } from '../support/command.js';
import { makeHosts, outputOf, untilPrinted } from '../support/hosts.js';

const PRELUDE = `
  import { existsSync } from 'node:fs';
  import { counters, init } from 'tsmpi';
  const world = await init();
  const { rank, size } = world;
  const word = new Int32Array(1);
  const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  const awaitFile = (name) => { while (!existsSync(name)) sleep(10); };
  const report = async (action) => {
    try { await action(); console.log(rank, 'done'); }
    catch (error) { console.log(rank, error.code, error.message); }
  };
`;
const OVER_OFI = { btl: 'self,sm,ofi', btl_ofi_if_include: 'data' };
const IMPATIENT = { btl_ofi_timeout: 4 };
const JOB_MILLISECONDS = 100_000;

describe('btl/ofi between hosts', function () {
  this.timeout(2 * JOB_MILLISECONDS);
  let hosts;
  before(async () => (hosts = await makeHosts(3)));
  after(() => hosts?.close());

  function launch(layout, ranks, args, { mca, cwd } = {}) {
    const options = { cwd, mca: { ...OVER_OFI, ...mca }, timeout: JOB_MILLISECONDS };
    return hosts.start(layout, ranks, args, options);
  }

  function begin(layout, ranks, body, mca) {
    const cwd = project({ 'main.mjs': PRELUDE + body });
    const signal = (name) => writeFileSync(join(cwd, name), '');
    return { signal, ...launch(layout, ranks, ['main.mjs'], { cwd, mca }) };
  }

  /** Pairs of a rank that reported a loss and the peer that it named. */
  function lossesIn(stdout) {
    const lines = stdout.matchAll(/^(\d) ERR_PEER_EXITED world rank (\d) .*out of reach/gm);
    return [...lines].map(([, rank, peer]) => `${rank} lost ${peer}`).sort();
  }

  for (const [suite, layout, ranks, component, mca] of [
    ['btl', 'a:1,b:1', 2, 'ofi'],
    ['pml', 'a:1,b:2', 3, 'ob1', { pml: 'ob1', pml_ob1_protocol: 'rput' }],
  ]) {
    it(`passes the ${suite} suite as ${layout}`, async () => {
      const args = [join(ROOT, 'dist', 'conformance.js'), suite, JSON.stringify({ component })];
      const output = await outputOf(launch(layout, ranks, args, { mca }));
      expect(output).to.include(`${component} did the work`);
    });
  }

  it('joins uneven hosts, with one remote access for each large message between them', async () => {
    const body = `
      let wrong = 0;
      for (const length of [1, 4088, 4089, 1 << 18]) {
        for (let step = 1; step < size; step++) {
          const [to, from] = [(rank + step) % size, (rank + size - step) % size];
          const theirs = new Int32Array(length);
          world.sendrecv(theirs.map((_, index) => index * size + rank), to, theirs, from);
          if (!theirs.every((value, index) => value === index * size + from)) wrong++;
        }
      }
      const seen = world.values.gather([wrong, counters().btl_ofi_work_ok]);
      if (rank === 0) console.log(seen.join(' '));`;
    const job = begin('a:1,b:3,c:1', 5, body, { pml: 'ob1', pml_ob1_protocol: 'rget' });
    expect(await outputOf(job)).to.equal('0,4 0,2 0,2 0,2 0,4\n');
  });

  it('ends the job when a rank is killed', async () => {
    const body = `
      console.log('ready');
      world.barrier();
      if (rank === 2) process.kill(process.pid, 'SIGKILL');
      for (;;) world.barrier();`;
    const { status, signal, stdout } = await begin('a:2,b:1', 3, body).result;
    expect(signal).to.equal(null);
    expect(status).not.to.equal(0);
    expect(stdout.match(/^ready$/gm)).to.have.length(3);
  });

  it('names a killed rank that the launcher does not miss', async () => {
    // This parent outlives its rank, and holds the launcher's connection open.
    const shelter = `
      import { spawnSync } from 'node:child_process';
      import { existsSync } from 'node:fs';
      const stdio = Array(Number(process.env.PMI_FD) + 1).fill('ignore').fill('inherit', 0, 3);
      stdio[process.env.PMI_FD] = Number(process.env.PMI_FD);
      const { signal } = spawnSync(process.execPath, ['main.mjs'], { stdio });
      if (signal !== null) setInterval(() => existsSync('seen') && process.exit(1), 10);`;
    const body = `
      console.log('ready');
      awaitFile('go');
      if (rank === 1) process.kill(process.pid, 'SIGKILL');
      await report(() => world.recv(word, 1));
      awaitFile('seen');`;
    const cwd = project({ 'main.mjs': PRELUDE + body, 'shelter.mjs': shelter });
    const job = launch('a:1,b:1', 2, ['shelter.mjs'], { cwd });
    await untilPrinted(job, /^ready$/gm, 2);
    writeFileSync(join(cwd, 'go'), '');
    await untilPrinted(job, /^0 /gm, 1);
    writeFileSync(join(cwd, 'seen'), '');
    expect(lossesIn((await job.result).stdout)).to.deep.equal(['0 lost 1']);
  });

  it('does not take a busy peer for a cut link', async () => {
    const body = `
      const data = new Uint8Array(16_000);
      if (rank === 1) sleep(7000);
      for (let i = 1; i <= 250; i++) rank === 0 ? world.send(data.fill(i), 1) : world.recv(data, 0);
      if (rank === 1) console.log(data.at(-1));`;
    expect(await outputOf(begin('a:1,b:1', 2, body, IMPATIENT))).to.equal('250\n');
  });

  describe('with a link that is cut', () => {
    afterEach(() => hosts.mend('b'));

    it('fails a sender in mid-stream, a receiver and a waiter, and names the peer', async () => {
      const body = `
        const data = new Uint8Array(1 << 22);
        world.barrier();
        console.log('ready');
        await report(async () => {
          if (rank === 2) await world.irecv(word, 1);
          else for (;;) rank === 0 ? world.send(data, 1) : world.recv(data, 0);
        });
        if (rank !== 1) {
          await report(() => world.sendrecv(data, 2 - rank, data.slice(), 2 - rank));
        }
        awaitFile('seen');`;
      const job = begin('a:1,b:1,c:1', 3, body, IMPATIENT);
      await untilPrinted(job, /^ready$/gm, 3);
      hosts.cut('b');
      await untilPrinted(job, /^\d /gm, 5);
      job.signal('seen');
      const { stdout, signal } = await job.result;
      expect(signal).to.equal(null);
      expect(lossesIn(stdout), stdout).to.deep.equal(['0 lost 1', '1 lost 0', '2 lost 1']);
      expect(stdout).to.include('its host 10.77.0.2 no longer answers');
      expect(stdout).to.include('0 done').and.include('2 done');
    });

    it('fails the finalize of a rank whose last message cannot arrive', async () => {
      const body = `
        world.barrier();
        console.log('ready');
        awaitFile(rank === 0 ? 'cut' : 'never');
        world.send(word, 1);`;
      const job = begin('a:1,b:1', 2, body, IMPATIENT);
      await untilPrinted(job, /^ready$/gm, 2);
      hosts.cut('b');
      job.signal('cut');
      const { status, stderr } = await job.result;
      expect(status).to.equal(1);
      expect(stderr).to.include('world rank 1 went out of reach before it had finalized');
    });

    it('fails the start, and names the peer', async () => {
      hosts.cut('b');
      const { status, stderr } = await begin('a:1,b:1', 2, '', { btl_ofi_timeout: 1 }).result;
      expect(status).to.equal(2);
      expect(stderr).to.match(/rank (0 cannot reach rank 1|1 cannot reach rank 0) by btl\/ofi/);
    });
  });
});
