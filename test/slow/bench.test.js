import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import { parse } from 'yaml';
import { CLI, node, project, start, tsmpi } from '../support/command.js';

const BRIEF = '--rounds 1 --warm-up 0 --output out';
const TIMEOUT = 500_000;

// The array's length chooses the fault.
const PLUGIN = `import { Coll, defineComponent } from 'tsmpi/plugin';
const pause = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
export default defineComponent(Coll, {
  name: 'faulty', help: 'Has planted faults.', priority: 11,
  open: ({ beneath }) => ({
    allreduce(send, recv, op) {
      if (send.length === 1) return;
      if (send.length === 2) pause(Infinity);
      if (send.length === 3) throw new Error('a planted fault');
      if (send.length === 5) pause(30);
      beneath('allreduce').select(send.byteLength, op, 8)(send, recv, op);
    },
  }),
});`;

const readResult = (cwd) => JSON.parse(readFileSync(join(cwd, 'out.json'), 'utf8'));

async function bench(flags, env) {
  const cwd = project({ 'faulty.mjs': PLUGIN });
  const outcome = await tsmpi(`bench ${BRIEF} ${flags}`.split(' '), { cwd, env, timeout: TIMEOUT });
  expect(existsSync(join(cwd, 'out.json')), outcome.stderr).to.equal(true);
  const { cells } = readResult(cwd);
  return {
    ...outcome,
    cells,
    entries: cells.flatMap(({ cell, entries }) => entries.map((entry) => ({ ...cell, ...entry }))),
  };
}

function expectAllRight({ entries, status }) {
  const isWrong = (entry) =>
    entry.status !== 'ok' && (entry.status !== 'missing' || entry.contestant === 'tsmpi');
  expect(entries.filter(isWrong)).to.eql([]);
  expect(status).to.equal(0);
}

describe('tsmpi bench, on real ranks', () => {
  it('gets right results from every workload, in each language', async () => {
    const workloads =
      '--workloads point-to-point,collectives,non-blocking,overlaps,examples,inplace --compute sleep';
    const run = await bench(`${workloads} -n 3 --sizes 200 --contestants tsmpi,openmpi,mpi4py`);
    expectAllRight(run);
    expect(run.cells).to.have.length(9 + 15 + 15 + 5 + 3 + 1);
  });

  it('gets right results from views, exchanges, persistent requests and windows', async () => {
    const workloads = '--workloads strided-views,exchanges,persistent,one-sided';
    const run = await bench(`${workloads} -n 3 --sizes 256 --contestants tsmpi,openmpi`);
    expectAllRight(run);
    expect(run.cells).to.have.length(2 + 3 + 2 + 6);
  });

  it('runs the mixed workload and rotating buffers, in both languages', async () => {
    const run = await bench(
      '--workloads mixed,halo --sizes 40k --buffers rotating --mixed-calls 200 -n 3 --contestants tsmpi,openmpi',
    );
    expectAllRight(run);
    expect(run.stdout)
      .to.match(/^mixed up to 40 KiB/m)
      .and.to.match(/best C, mixed/);
  });

  it('runs the everyday workloads beside mpi4py, and tasks beside other pools', async () => {
    const contestants = '--contestants tsmpi,mpi4py,piscina,tinypool,bare-threads';
    const axes =
      '--workloads everyday,task,task-array,pool-start --sizes 40k --buffers ordinary,heap';
    const run = await bench(`${axes} ${contestants}`);
    expectAllRight(run);
    expect(run.entries.filter(({ status }) => status === 'ok')).to.have.length(5 * 2 + 4 * 3);
    const bursts = await bench(
      '--workloads task-burst,task-uneven --contestants threads,bare-threads',
    );
    expectAllRight(bursts);
    expect(bursts.entries).to.have.length(3);
  });

  it('leaves no staged message with a rank that waits for its next command', async () => {
    const cwd = project({});
    const staging = '--mca btl self,sm --mca pml profile-guided';
    const variant = `staged=${staging} --mca pml_profile_guided_protocol pre_copy`;
    const flags = `${BRIEF} --workloads pingpong --sizes 1m --contestants tsmpi --timeout 20`;
    const args = ['bench', ...flags.split(' '), '--variant', variant];
    await tsmpi(args, { cwd, timeout: TIMEOUT });
    expect(readResult(cwd).cells[0].entries.map(({ status }) => status)).to.eql(['ok', 'ok']);
  });

  it('runs fresh data on heap arrays and on arrays that are used once', async () => {
    const axes =
      '--workloads preposted,two-way,alltoall --sizes 32k --buffers heap,once --data fresh';
    const run = await bench(`${axes} -n 3 --contestants tsmpi,openmpi,mpi4py`);
    expectAllRight(run);
    expect(run.cells).to.have.length(6);
  });

  it('runs the other contestants', async () => {
    const names =
      'mixed,threads,mpich,tsmpi-tcp,openmpi-tcp,worker_threads,child_process,limit,memcpy';
    const run = await bench(`--workloads pingpong --sizes 8 --contestants ${names}`);
    expectAllRight(run);
    expect(run.entries.map(({ contestant }) => contestant).join()).to.equal(names);
  });

  it('shows no time for a wrong, hung, crashed or declined cell, and goes on', async () => {
    const { entries, status } = await bench(
      '--workloads allreduce --sizes 8,16,24,32 -n 3 --timeout 10 --plugin ./faulty.mjs --contestants coll/faulty',
    );
    const reasons = [
      /^failed: the result is wrong/,
      /^failed: no answer in 10 s/,
      /^failed: .*a planted fault/,
      /^declined: it passed the calls on to basic/,
    ];
    expect(entries).to.have.length(reasons.length);
    entries.forEach((entry, at) =>
      expect(`${entry.status}: ${entry.reason}`).to.match(reasons[at]),
    );
    expect(entries.flatMap(({ samples }) => samples)).to.eql([]);
    expect(status).to.equal(1);
  });

  it("tells by the counters whether a transport carried a cell's bytes", async () => {
    const { entries } = await bench(
      '--workloads pingpong --sizes 8,64k --buffers heap -n 3 --contestants btl/xpmem',
    );
    expect(entries.map(({ status, reason }) => reason ?? status)).to.eql([
      'the bytes went by sm',
      'ok',
    ]);
    expect(entries[1].counters.btl_xpmem_bytes).to.equal(2 * 65536);
  });

  it('reports a library that is not installed as missing', async () => {
    const { stdout, status } = await bench('--workloads barrier -n 3 --contestants mpich', {
      PATH: project(),
    });
    expect(stdout).to.include('mpich is missing: MPICH is not installed');
    expect(status).to.equal(0);
  });

  it('keeps the finished cells after Ctrl-C, and leaves nothing behind', async () => {
    const [cwd, scratch] = [project({ 'faulty.mjs': PLUGIN }), project()];
    const flags =
      '--workloads allreduce --sizes 8,16 -n 3 --plugin ./faulty.mjs --contestants tsmpi,coll/faulty';
    const { child, result } = start(
      process.execPath,
      [CLI, ...`bench ${BRIEF} ${flags}`.split(' ')],
      { cwd, env: { TMPDIR: scratch }, timeout: TIMEOUT },
    );
    while (!existsSync(join(cwd, 'out.json')) && child.exitCode === null) await sleep(50);
    child.kill('SIGINT');
    const { status, stdout } = await result;
    expect(status).to.equal(130);
    expect(stdout).to.include('allreduce 8 B').and.include('interrupted');
    expect(readResult(cwd)).to.include({ complete: false });
    expect(readdirSync(cwd)).to.include.members(['out.csv', 'out.html']);
    expect(readdirSync(scratch).filter((name) => name.startsWith('tsmpi-bench'))).to.eql([]);
  });
});

describe('tsmpi tune, on real ranks', () => {
  for (const [machine, firstLoad, warnings] of [
    ['an idle', 0, 0],
    ['a busy', 9999, 1],
  ]) {
    it(`warns of the load ${warnings} times in two stages on ${machine} machine`, async () => {
      const cwd = project({
        'load.cjs': `const loads = [${firstLoad}];
          require('node:os').loadavg = () => [loads.shift() ?? 9999, 0, 0];`,
      });
      const parameters = '--parameter btl_sm_eager_limit=4k --parameter btl_sm_ring_cells=64';
      const line = `tune -n 2 --operations none --sizes 8 --rounds 3 --warm-up 0 ${parameters}`;
      const words = ['--require', './load.cjs', CLI, ...line.split(' ')];
      const { status, stderr } = await node(words, { cwd, timeout: TIMEOUT });
      expect(status, stderr).to.equal(0);
      expect(stderr.match(/^Measuring/gm)).to.have.length(2);
      expect(stderr.match(/The machine was busy/g) ?? []).to.have.length(warnings);
    });
  }

  it('replaces a component that sleeps, in a file that --config loads', async () => {
    const cwd = project({
      'faulty.mjs': PLUGIN,
      'slow.yaml': 'rules: [{ op: allreduce, use: faulty }]',
    });
    // Ranks that outnumber the CPUs have no state, so that all samples compare.
    const ranks = availableParallelism() + 1;
    const flags = `-n ${ranks} --operations allreduce --sizes 40 --parameter none --contestants coll/basic --rounds 3 --warm-up 0`;
    const tuning = await tsmpi(
      `tune ${flags} --plugin ./faulty.mjs --config slow.yaml`.split(' '),
      { cwd, timeout: TIMEOUT },
    );
    expect(tuning.status, tuning.stderr).to.equal(0);
    const { rules } = parse(readFileSync(join(cwd, 'tsmpi-tuned.yaml'), 'utf8'));
    expect(rules).to.eql([{ op: 'allreduce', minRanks: ranks, maxRanks: ranks, use: 'basic' }]);
    const info = await tsmpi(
      `info --json -n ${ranks} --config tsmpi-tuned.yaml --config slow.yaml`.split(' '),
      { cwd },
    );
    const choices = JSON.parse(info.stdout).selection.coll.filter(
      ({ operation }) => operation === 'allreduce',
    );
    expect(choices.map(({ component }) => component)).to.eql(['basic']);
  });
});
