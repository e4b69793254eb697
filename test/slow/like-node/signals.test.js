import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { inEveryMode, runRanks, sortedLines, until } from '../../launcher/support.js';

/** Resolves once both ranks have run `source`, and then wait in their event loops. */
async function idling(flags, source) {
  const job = runRanks(
    flags,
    `${source}; const alive = setInterval(() => {}, 1e3); console.log('up');`,
  );
  await until(() => job.output.stdout === 'up\nup\n');
  return job;
}

const linesAfterUp = ({ stdout }) => sortedLines(stdout.slice('up\nup\n'.length));

inEveryMode('a signal to the launcher', (mode) => {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    it(`as ${signal} lets the ranks save together, and leaves the status to them`, async () => {
      const job = await idling(
        mode,
        `process.on('${signal}', (name) => setTimeout(() => {
        console.log(name, world.values.allreduce(1));
        clearInterval(alive);
      }, 900))`,
      );
      // As under npm, which passes on what the terminal has sent to both.
      job.child.kill(signal);
      await delay(5);
      job.child.kill(signal);
      const result = await job.result;
      expect(result).to.include({ status: 0, stderr: '' });
      expect(linesAfterUp(result)).to.deep.equal([`${signal} 2`, `${signal} 2`]);
    });
  }

  it('ends a rank that has no handler, and waits for one that has', async () => {
    const job = await idling(
      mode,
      `if (world.rank === 1) process.on('SIGHUP', () =>
      setTimeout(() => (console.log('saved'), process.exit(0)), 700))`,
    );
    job.child.kill('SIGHUP');
    const result = await job.result;
    expect(result).to.include({ status: 129, stderr: 'tsmpi: the job was ended by SIGHUP\n' });
    expect(linesAfterUp(result)).to.deep.equal(['saved']);
  });

  it('kills a rank that outlasts --grace, and says so', async () => {
    const job = await idling([...mode, '--grace', '0.2'], `process.on('SIGTERM', () => {})`);
    job.child.kill('SIGTERM');
    const { status, stderr } = await job.result;
    expect(status).to.equal(143);
    expect(stderr).to.match(/killing rank 0 and 1 more, 0.2 s after SIGTERM.*--grace/);
  });

  it('kills at once when it comes again', async () => {
    const job = await idling(
      [...mode, '--grace', '1000'],
      `process.on('SIGINT', () => console.log('no'))`,
    );
    job.child.kill('SIGINT');
    await until(() => job.output.stdout.endsWith('no\nno\n'));
    await delay(300);
    job.child.kill('SIGINT');
    expect(await job.result).to.include({ status: 130 });
  });

  it("is only passed on if it is a user's, and not to a rank's children", async () => {
    const job = await idling(
      mode,
      `
      const child = (await import('node:child_process')).spawn('sleep', ['50']);
      process.on('SIGUSR1', (name) => console.log(name));
      process.on('SIGUSR2', () => child.on('exit', (_, by) => (console.log(by), clearInterval(alive))).kill())`,
    );
    job.child.kill('SIGUSR1');
    await until(() => job.output.stdout.endsWith('SIGUSR1\nSIGUSR1\n'));
    job.child.kill('SIGUSR2');
    const result = await job.result;
    expect(result).to.include({ status: 0, stderr: '' });
    expect(linesAfterUp(result)).to.deep.equal(['SIGTERM', 'SIGTERM', 'SIGUSR1', 'SIGUSR1']);
  });

  it('has no part in a failure, after which --grace does not apply', async () => {
    const source = `process.on('SIGTERM', () => {}); world.barrier();
      world.rank === 0 ? process.exit(7) : setInterval(() => {}, 1e3);`;
    expect(await runRanks([...mode, '--grace', '1000'], source).result).to.include({ status: 7 });
  });
});
