import { expect } from 'chai';
import { project, tsmpi } from '../support/command.js';

const cwd = project({
  'look.mjs': `
    import { readdirSync, readFileSync } from 'node:fs';
    import { finalize, init } from 'tsmpi';
    const world = await init();
    world.barrier();
    const caught = /SigCgt:\\s*(\\w+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
    const isLoaded = readFileSync('/proc/self/maps', 'utf8').includes('libfabric');
    const { rank } = world;
    finalize();
    const threads = readdirSync('/proc/self/task').length;
    if (rank === 0) console.log(JSON.stringify({ caught, isLoaded, threads }));`,
  'idle.mjs': `
    import { existsSync, rmSync, writeFileSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { counters, init } from 'tsmpi';
    const world = await init();
    const buffer = new Uint8Array(2 ** 22);
    if (world.rank === 0) {
      const request = world.isend(buffer, 1);
      while (!existsSync('received')) await setTimeout(20);
      rmSync('received');
      await request;
    } else {
      await setTimeout(1500);
      world.recv(buffer, 0);
      writeFileSync('received', '');
      console.log('copies:', counters().btl_ofi_work_ok ?? counters().btl_hca_loopback_work_ok);
    }`,
  'stuck-awaiting.mjs': `
    import { init } from 'tsmpi';
    const world = await init();
    await world.irecv(new Uint8Array(1), 1 - world.rank);`,
  'left.mjs': `
    import { init } from 'tsmpi';
    const world = await init();
    if (world.rank === 0) process.exit(0);
    world.recv(new Uint8Array(1), 0);`,
  'stuck.mjs': `
    import { init } from 'tsmpi';
    const world = await init();
    world.recv(new Uint8Array(1), 1 - world.rank);`,
});

function run(program, mca, { options = [], env } = {}) {
  const settings = Object.entries(mca).flatMap((pair) => ['--mca', ...pair]);
  return tsmpi(['run', '-n', '2', ...options, ...settings, program], { cwd, env });
}

async function look(mca, ...options) {
  const { status, stdout, stderr } = await run('look.mjs', mca, { options });
  expect(status, stderr).to.equal(0);
  return JSON.parse(stdout);
}

describe('libfabric', () => {
  it('is loaded only when used, and leaves no signal handler or thread', async () => {
    const plain = await look({});
    expect(plain.isLoaded).to.equal(false);
    for (const provider of ['tcp', 'shm']) {
      const seen = await look({ btl: 'self,ofi', btl_ofi_provider: provider });
      expect(seen, provider).to.deep.equal({ ...plain, isLoaded: true });
    }
  });

  it('serves ranks that are threads', async () => {
    expect((await look({ btl: 'self,ofi' }, '--threads')).isLoaded).to.equal(true);
  });

  it('does not hide a deadlock', async () => {
    for (const program of ['stuck.mjs', 'stuck-awaiting.mjs']) {
      const { stderr } = await run(program, { btl: 'self,ofi' });
      expect(stderr, program).to.include('ERR_DEADLOCK');
    }
  });

  it('reports a peer that has ended', async () => {
    const { stderr } = await run('left.mjs', { btl: 'self,ofi' });
    expect(stderr).to.include('ERR_PEER_EXITED');
  });

  const adapter = { btl: 'self,sm,hca-loopback', btl_hca_loopback_device: 'ofi' };
  for (const [transport, mca] of Object.entries({
    'btl/ofi on shm': { btl: 'self,ofi', btl_ofi_provider: 'shm' },
    'btl/ofi on tcp': { btl: 'self,ofi' },
    'btl/hca-loopback on shm': { ...adapter, btl_hca_loopback_provider: 'shm' },
    'btl/hca-loopback on tcp': adapter,
  })) {
    it(`wakes an idle peer of ${transport}, which no timer would`, async () => {
      const protocol = { pml: 'ob1', pml_ob1_protocol: 'rget' };
      // Without CMA, shm needs many polls of that peer.
      const env = { FI_SHM_DISABLE_CMA: '1' };
      const { status, stdout, stderr } = await run('idle.mjs', { ...mca, ...protocol }, { env });
      expect({ status, stdout }, stderr).to.deep.equal({ status: 0, stdout: 'copies: 1\n' });
    });
  }

  it('names a provider that it does not have', async () => {
    const { status, stderr } = await run('look.mjs', { btl: 'self,ofi', btl_ofi_provider: 'none' });
    expect(status).not.to.equal(0);
    expect(stderr).to.match(/cannot open its provider .none./);
  });
});

describe('without libfabric', () => {
  const absent = { btl_ofi_library: 'libfabric-absent.so' };

  it('tsmpi info names the package', async () => {
    const { stdout } = await tsmpi(['info', '--mca', ...Object.entries(absent)[0]]);
    expect(stdout).to.include('install libfabric1');
    expect((await tsmpi(['info'])).stdout).not.to.include('install libfabric');
  });

  it('a job runs', async () => {
    expect((await look(absent)).isLoaded).to.equal(false);
  });

  it('a job that asks for it fails, and names the package', async () => {
    const { status, stderr } = await run('look.mjs', { ...absent, btl: 'self,ofi' });
    expect(status).not.to.equal(0);
    expect(stderr).to.include('install libfabric1');
  });
});
