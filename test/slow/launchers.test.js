import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, project, start, tsmpi } from '../support/command.js';
import { startSlurm } from '../support/slurm.js';

const FILES = {
  'child.mjs': `
    import { readdirSync, readlinkSync } from 'node:fs';
    import { init } from 'tsmpi';
    const files = readdirSync('/proc/self/fd').flatMap((fd) => {
      try { return readlinkSync('/proc/self/fd/' + fd); } catch { return []; }
    });
    const variables = Object.keys(process.env).filter((name) => name.startsWith('PMI'));
    const hasSocket = files.includes(process.argv[2]);
    console.log(JSON.stringify({ size: (await init()).size, variables, hasSocket }));`,
  'works.mjs': `
    import { execFileSync } from 'node:child_process';
    import { readlinkSync } from 'node:fs';
    import { counters, init } from 'tsmpi';
    const { PMI_FD } = process.env;
    const socket = PMI_FD ? readlinkSync('/proc/self/fd/' + PMI_FD) : 'none';
    const world = await init();
    const total = Int32Array.of(world.rank + 1);
    world.allreduce(total, total);
    const shared = world.allocShared(Int32Array, world.size);
    shared[world.rank] = world.rank;
    const large = new Uint8Array(1 << 20);
    if (world.rank === 1) world.send(large.fill(9), 0);
    if (world.rank === 0) world.recv(large, 1);
    const all = world.values.allgather(counters());
    const sum = (name) => all.reduce((bytes, one) => bytes + one[name], 0);
    if (world.rank === 0) {
      const child = JSON.parse(execFileSync(process.execPath, ['child.mjs', socket]));
      const [cma, tcp] = [sum('btl_cma_bytes'), sum('btl_tcp_bytes')];
      const seen = { total: total[0], shared: [...shared], last: large.at(-1), cma, tcp, child };
      console.log(JSON.stringify(seen));
    }`,
  'fails.mjs': `
    import { init } from 'tsmpi';
    const world = await init();
    if (world.rank === 1) {
      if (process.argv[2] === 'throw') throw new Error('rank 1 gives up');
      if (process.argv[2] === 'exit') process.exit(5);
      world.abort(7);
    }
    world.barrier();`,
  'late.mjs': `
    import { existsSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { init } from 'tsmpi';
    while (process.env.PMI_RANK === '1' && !existsSync('go')) await setTimeout(20);
    await init();`,
  'size.mjs': `import { init } from 'tsmpi'; console.log((await init()).size);`,
};

const cwd = project(FILES);

/** `launch(ranks, words)` gives the result of a job. */
function behavesAsALauncher(launch, { keepsStatus = true } = {}) {
  it('runs one job with shared memory and single copy, and hides itself from children', async () => {
    // Behind a shell that stays, as a wrapper script does.
    const words = ['sh', '-c', 'TSMPI_MCA_pml=ob1 "$0" works.mjs; exit $?', process.execPath];
    const { status, stdout, stderr } = await launch(3, words);
    expect(status, stderr).to.equal(0);
    expect(JSON.parse(stdout)).to.deep.equal({
      total: 6,
      shared: [0, 1, 2],
      last: 9,
      cma: 1 << 20,
      tcp: 0,
      child: { size: 1, variables: [], hasSocket: false },
    });
  });

  it('reports a bad parameter without a stack trace', async () => {
    // The first is found before the rank joins the job, and the second after.
    for (const setting of ['TSMPI_MCA_btll=self', 'TSMPI_MCA_btl=self']) {
      const { status, stderr } = await launch(2, ['env', setting, process.execPath, 'size.mjs']);
      expect(status).not.to.equal(0);
      expect(stderr).to.match(/^tsmpi: .*btl|^tsmpi: no transport/m);
      expect(stderr).not.to.include('MpiError');
    }
  });

  for (const [how, expected] of Object.entries({ throw: 1, exit: 5, abort: 7 })) {
    it(`ends the job when a rank calls ${how}`, async () => {
      const { status, signal, stderr } = await launch(2, [process.execPath, 'fails.mjs', how]);
      expect(signal).to.equal(null);
      if (keepsStatus) expect(status).to.equal(expected);
      else expect(status).not.to.equal(0);
      if (how === 'throw') expect(stderr.match(/^Error: rank 1 gives up/gm)).to.have.length(1);
    });
  }
}

describe("under MPICH's hydra", () => {
  behavesAsALauncher(
    (ranks, words) =>
      start('mpirun.mpich', ['-hosts', '127.0.0.1', '-n', ranks, ...words], { cwd }).result,
  );

  it('says why it waits for a rank that does not come', async () => {
    const words = ['-hosts', '127.0.0.1', '-n', 2, process.execPath, 'late.mjs'];
    const job = start('mpirun.mpich', words, { cwd, env: { TSMPI_MCA_boot_pmi_patience: '1' } });
    await Promise.race([once(job.child.stderr, 'data'), job.result]);
    writeFileSync(join(cwd, 'go'), '');
    const { status, stderr } = await job.result;
    expect(status).to.equal(0);
    expect(stderr).to.include('rank 0 has waited 1 s in init()');
  });
});

describe("under Open MPI's mpirun", () => {
  const flags = ['--allow-run-as-root', '--oversubscribe', '--mca', 'oob_tcp_if_include', 'lo'];
  const launch = (ranks, words, env) =>
    start('mpirun.openmpi', [...flags, '-n', ranks, ...words], { cwd, env }).result;
  behavesAsALauncher(launch);

  it('fails without libpmix, and names the package', async () => {
    const env = { TSMPI_MCA_boot_pmix_library: 'libpmix-absent.so' };
    const { status, stdout, stderr } = await launch(2, [process.execPath, 'size.mjs'], env);
    expect({ status, stdout }).to.deep.equal({ status: 2, stdout: '' });
    expect(stderr).to.include('libpmix cannot be loaded').and.include('Install libpmix2');
  });
});

describe("under Slurm's srun", () => {
  let slurm;
  before(async () => (slurm = await startSlurm()));
  after(() => slurm?.stop());

  for (const plugin of ['pmi2', 'pmix']) {
    describe(`with --mpi=${plugin}`, () => {
      const launch = (ranks, words) => slurm.run([`--mpi=${plugin}`, '-n', ranks, ...words], cwd);
      behavesAsALauncher(launch, { keepsStatus: false });
    });
  }

  it('refuses to run as several jobs of one rank', async () => {
    const words = ['--mpi=none', '-n', 2, process.execPath, 'size.mjs'];
    const { status, stdout, stderr } = await slurm.run(words, cwd);
    expect({ status, stdout }).to.deep.equal({ status: 2, stdout: '' });
    expect(stderr).to.include('srun needs --mpi=pmi2 or --mpi=pmix');
  });
});

describe('a launcher that is announced but unusable', () => {
  const PMI = { PMI_FD: '99', PMI_RANK: '0', PMI_SIZE: '2' };
  const CASES = [
    ['a closed descriptor', PMI, 'announced PMI, but that failed: EBADF'],
    ['a rank that is no number', { ...PMI, PMI_RANK: 'x' }, 'PMI_RANK is "x"'],
    ['an excluded component', { ...PMI, TSMPI_MCA_boot: '^pmi' }, 'PMI_FD=99 shows a launcher'],
    ['PMI on a port', { PMI_PORT: '127.0.0.1:1' }, 'without -pmi-port'],
    ['PMIx without a server', { PMIX_NAMESPACE: 'none', PMIX_RANK: '0' }, 'PMIx_Init'],
  ];
  for (const [name, env, text] of CASES) {
    it(`is an error: ${name}`, async () => {
      const { status, stdout, stderr } = await node([join(cwd, 'size.mjs')], { env });
      expect({ status, stdout }).to.deep.equal({ status: 2, stdout: '' });
      expect(stderr).to.include(text);
    });
  }
});

describe('without libpmix', () => {
  const absent = ['--mca', 'boot_pmix_library', 'libpmix-absent.so'];

  it('tsmpi info names the package', async () => {
    expect((await tsmpi(['info', ...absent])).stdout).to.include('install libpmix2');
    expect((await tsmpi(['info'])).stdout).not.to.include('install libpmix2');
  });

  it('tsmpi run works', async () => {
    const { stdout } = await tsmpi(['run', '-n', '2', ...absent, 'size.mjs'], { cwd });
    expect(stdout).to.equal('2\n2\n');
  });
});
