import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { inBothModes, isGone, sortedLines, until } from '../../launcher/support.js';
import { CLI, project, start } from '../../support/command.js';
import { programOf, runProgram, startProgram } from '../../support/faults.js';

const MIB = 2 ** 20;
const NOBODY = 65534;

/** Runs two ranks under a `ulimit`. */
async function runLimited(limit, flags, source) {
  const cwd = project({ 'main.mjs': programOf(source) });
  const command = [process.execPath, CLI, 'run', '-n', '2', ...flags, 'main.mjs'];
  const script = `ulimit ${limit} && exec "$@"`;
  return { cwd, ...(await start('sh', ['-c', script, 'sh', ...command], { cwd }).result) };
}

inBothModes('a core dump', (mode) => {
  it('holds the arrays that are in use, and nothing else of the heap', async function () {
    // Elsewhere the dump goes to a program or a folder that is not ours.
    if (/[|/]/.test(readFileSync('/proc/sys/kernel/core_pattern', 'utf8'))) this.skip();
    const source = `
      (await import('node:v8')).setFlagsFromString('--expose-gc');
      mpi.alloc(Uint8Array, 400 * 2 ** 20);
      const array = mpi.alloc(Uint8Array, 2 ** 20);
      (await import('node:vm')).runInNewContext('gc(); gc()');
      array.forEach((_, at) => (array[at] = at % 251));
      world.barrier();
      if (rank === 0) process.kill(process.pid, 'SIGABRT');
      sleep(1e5);`;
    const flags = [...mode, '--mca', 'mpi_heap_size', '512m'];
    const { cwd } = await runLimited('-c unlimited', flags, source);
    const dump = join(
      cwd,
      readdirSync(cwd).find((name) => name.startsWith('core')),
    );
    expect(statSync(dump).blocks * 512).to.be.below(200 * MIB);
    const array = Uint8Array.from({ length: MIB }, (_, at) => at % 251);
    expect(readFileSync(dump).includes(array)).to.equal(true);
  });
});

inBothModes('under ulimit -v', (mode) => {
  for (const gibibytes of [12, 19, 38]) {
    it(`of ${gibibytes} GiB the heap works, and leaves the program its room`, async () => {
      const source = `
        const [mine, all] = [0, 1].map(() => mpi.alloc(Int32Array, 2 ** 18));
        const shared = world.allocShared(Int32Array, 2);
        shared[rank] = 5;
        world.allreduce(mine.fill(rank + 1), all);
        if (rank === 0) console.log(all.at(-1), shared[1], new Uint8Array(4e9).length);
        if (rank === 0) for (let round = 0; round < 20; round++) mpi.alloc(Uint8Array, 3e9);
        world.barrier();`;
      const outcome = await runLimited(`-v ${gibibytes * MIB}`, mode, source);
      expect(outcome).to.include({ status: 0, stdout: '3 5 4000000000\n', stderr: '' });
    });
  }
});

describe('adoption', () => {
  it('maps little beside the arrays under ulimit -v', async () => {
    const source = `
      const { readFileSync } = await import('node:fs');
      const mapped = () => /VmSize:\\s+(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1] / 1024;
      const makers = [(n) => new Uint8Array(n), (n) => mpi.alloc(Uint8Array, n)];
      const arrays = makers.flatMap((make) => Array.from({ length: 10 }, () => make(2 ** 24)));
      const before = mapped();
      for (const array of arrays) world.bcast(array.fill(rank + 1));
      console.log(arrays.every((array) => array.at(-1) === 1), mapped() - before < 150);`;
    const outcome = await runLimited(`-v ${8 * MIB}`, ['--mca', 'mpi_adopt_after', '1'], source);
    expect(outcome).to.include({ status: 0, stdout: 'true true\n'.repeat(2), stderr: '' });
  });

  it('holds only a few MiB twice', async () => {
    // Rank 1 watches the private memory of rank 0, and the file that its pages move to.
    const source = `
      const fs = await import('node:fs');
      const array = new Uint8Array(rank === 0 ? 2 ** 28 : 0).fill(7);
      const isOver = world.allocShared(Int32Array, 1);
      const pid = world.values.bcast(process.pid);
      const file = fs.readdirSync(\`/proc/\${pid}/fd\`).map((fd) => \`/proc/\${pid}/fd/\${fd}\`)
        .find((path) => fs.statSync(path, { throwIfNoEntry: false })?.size > 2 ** 48);
      const held = () => fs.statSync(file).blocks / 2048 +
        /RssAnon:\\s+(\\d+)/.exec(fs.readFileSync(\`/proc/\${pid}/status\`, 'utf8'))[1] / 1024;
      const before = held();
      world.barrier();
      if (rank === 0) {
        const sending = world.isend(array, 1);
        Atomics.store(isOver, 0, mpi.counters().memory_adoptions + 1);
        sending.wait();
      } else {
        let peak = before;
        while (Atomics.load(isOver, 0) === 0) peak = Math.max(peak, held());
        world.recv(new Uint8Array(2 ** 28));
        console.log(JSON.stringify({ adoptions: isOver[0] - 1, more: peak - before }));
      }`;
    const { stdout, stderr } = await runProgram(
      ['--mca', 'mpi_adopt_after', '1', '--mca', 'pml', 'ob1'],
      2,
      source,
    );
    expect(stderr).to.equal('');
    expect(JSON.parse(stdout).adoptions).to.equal(1);
    expect(JSON.parse(stdout).more).to.be.below(16);
  });
});

describe('a rank that has changed its user', () => {
  before(function () {
    if (process.getuid() !== 0) this.skip();
  });

  it('is told that this is why it cannot share memory', async () => {
    const source = `process.setuid(${NOBODY});
      world.sendrecv(word, 1 - rank, new Int32Array(1));
      try { world.barrier(); } catch ({ code, message }) { console.log(code, message); }`;
    const { status, stdout, stderr } = await runProgram(['--mca', 'coll', 'sm,basic'], 2, source);
    expect(status, stderr).to.equal(0);
    expect(stdout.match(/^ERR_CONFIG .*EACCES.*changed its user/gm), stdout).to.have.length(2);
  });

  it('ends with its launcher', async () => {
    const source = `process.setuid(${NOBODY}); console.log(process.pid); sleep(60_000);`;
    const { child, output } = startProgram([], 2, source);
    await until(() => output.stdout.split('\n').length > 2);
    child.kill('SIGKILL');
    await until(() => sortedLines(output.stdout).every(isGone));
  });
});
