import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, ROOT, tsmpi } from '../support/command.js';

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
  'copy.mjs': `
    import { counters, init } from 'tsmpi';
    const world = await init();
    const buffer = new Uint8Array(2 ** 20).fill(world.rank === 0 ? 5 : 0);
    if (world.rank === 0) world.send(buffer, 1);
    else world.recv(buffer, 0);
    if (world.rank === 1) console.log(buffer.every((byte) => byte === 5), counters().btl_ofi_work_ok);`,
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

function run(program, mca, ...options) {
  const settings = Object.entries(mca).flatMap((pair) => ['--mca', ...pair]);
  return tsmpi(['run', '-n', '2', ...options, ...settings, program], { cwd });
}

async function look(mca, ...options) {
  const { status, stdout, stderr } = await run('look.mjs', mca, ...options);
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

  it('copies under the registration modes of verbs', async () => {
    const library = join(cwd, 'libstrict.so');
    const source = join(ROOT, 'test', 'support', 'strict-fabric.c');
    const flags = ['-shared', '-fPIC', '-Wl,--no-as-needed', '-lfabric'];
    execFileSync('cc', [source, ...flags, '-o', library]);
    const mca = { btl: 'self,ofi', btl_ofi_library: library, pml: 'ob1', pml_ob1_protocol: 'rget' };
    for (const provider of ['tcp', 'shm']) {
      const { stdout, stderr } = await run('copy.mjs', { ...mca, btl_ofi_provider: provider });
      expect(stdout, stderr).to.equal('true 1\n');
    }
  });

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
