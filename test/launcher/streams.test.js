import { expect } from 'chai';
import { inEveryMode, runRanks, sortedLines, until } from './support.js';

inEveryMode("the ranks' streams", (mode) => {
  it('keeps long lines whole and tags each once, though the ranks exit at once', async () => {
    const source = `
      for (let line = 0; line < 20; line++) {
        for (let piece = 0; piece < 10; piece++) process.stdout.write(\`é\${world.rank}\`.repeat(5000));
        process.stdout.write('\\n');
      }
      process.stderr.write('unfinished');
      process.exit(0);`;
    const { status, stdout, stderr } = await runRanks([...mode, '--tag-output'], source).result;
    expect(status, stderr).to.equal(0);
    const lines = sortedLines(stdout);
    expect(lines).to.have.length(40);
    for (const rank of [0, 1]) {
      const whole = `[1,${rank}]<stdout>: ${`é${rank}`.repeat(50_000)}`;
      expect(lines.filter((line) => line === whole).length).to.equal(20);
    }
    expect(sortedLines(stderr)).to.eql(['[1,0]<stderr>: unfinished', '[1,1]<stderr>: unfinished']);
  });

  it('shows the lines of a rank that then blocks', async () => {
    const job = runRanks(mode, `console.log('a'); console.log('b'); sleep(Infinity);`);
    await until(() => job.output.stdout.length === 8);
    job.child.kill();
    expect(sortedLines((await job.result).stdout)).to.eql(['a', 'a', 'b', 'b']);
  });

  it('gives standard input to rank 0 alone', async () => {
    const source = `
      let bytes = 0;
      for await (const chunk of process.stdin) bytes += chunk.length;
      console.log(world.rank + ' read ' + bytes);`;
    const { stdout } = await runRanks(mode, source, { input: 'x'.repeat(300_000) }).result;
    expect(sortedLines(stdout)).to.eql(['0 read 300000', '1 read 0']);
  });

  it('ends quietly when the reader has gone', async () => {
    const job = runRanks(mode, `for (;;) { console.log('y'); sleep(1); }`);
    job.child.stdout.destroy();
    expect(await job.result).to.include({ status: 141, stderr: '' });
  });
});
