import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, project, ROOT, start, tsmpi } from '../support/command.js';
import { untilPrinted } from '../support/hosts.js';

function run(ranks, example, args = [], cwd = ROOT) {
  return tsmpi(['run', '-n', ranks, join(ROOT, 'examples', example), ...args], { cwd });
}

describe('the example programs', () => {
  it('hello greets from every rank', async () => {
    const { status, stdout } = await run(2, 'hello.ts');
    expect(status).to.equal(0);
    expect(stdout.trim().split('\n')).to.have.members([
      'Hello from rank 0 of 2',
      'Hello from rank 1 of 2',
      'The ranks add up to 1',
    ]);
  });

  it('heat warms the first of four rows to a quarter of the edge in one step', async () => {
    const { status, stdout } = await run(2, 'heat/main.ts', ['--rows', '4', '--steps', '1']);
    expect(status).to.equal(0);
    expect(stdout).to.match(/^Mean temperature +6\.25\nLast change +25$/m);
  });

  it('the FFT equals a serial transform, with uneven and empty slabs', async () => {
    for (const rows of ['64', '2']) {
      const { status, stdout } = await run(3, 'fft/main.ts', ['--rows', rows, '--columns', '16']);
      expect(status, stdout).to.equal(0);
      expect(Number(/^Relative error +(\S+)$/m.exec(stdout)[1])).to.be.below(1e-13);
    }
  });

  it('CG verifies class W when given no argument', async () => {
    const { status, stdout } = await run(2, 'cg/main.ts');
    expect(status).to.equal(0);
    expect(Number(/^Zeta +(\S+)$/m.exec(stdout)[1])).to.be.closeTo(10.362595087124, 1e-10);
    expect(stdout).to.include('Verification successful');
  });

  it('CG fails when its result is wrong', async () => {
    const cwd = project({ 'package.json': '{ "type": "module" }' });
    cpSync(join(ROOT, 'examples'), cwd, { recursive: true });
    const classes = join(cwd, 'cg', 'classes.ts');
    writeFileSync(classes, readFileSync(classes, 'utf8').replace('shift: 10', 'shift: 11'));
    const { status, stdout } = await tsmpi(['run', '-n', 1, 'cg/main.ts', 'S'], { cwd });
    expect(status).to.equal(1);
    expect(stdout).to.include('Verification FAILED');
  });

  it('word-count ranks the words of several files, and warns of undecodable bytes', async () => {
    const files = {
      'a.txt': '__proto__ b A __proto__',
      'empty.txt': '',
      'utf16.txt': Buffer.from('\ufeffb a __proto__', 'utf16le'),
      'latin1.txt': Buffer.from('café', 'latin1'),
    };
    const args = ['--top', '3', ...Object.keys(files)];
    const { status, stdout, stderr } = await run(2, 'word-count.ts', args, project(files));
    expect(status).to.equal(0);
    expect(stdout).to.equal('8 words, 4 distinct\n       3 __proto__\n       2 a\n       2 b\n');
    expect(stderr).to.match(/^Warning: "latin1.txt" [^\n]*\n$/);
  });

  it('primes counts those below 20 million', async () => {
    const result = await run(3, 'primes/main.ts');
    expect(result).to.include({ status: 0, stdout: '1270607 primes below 20000000\n' });
  });

  it('k-means finds the centres of its three squares', async () => {
    const { status, stdout } = await node([
      '--import',
      'tsmpi/typescript',
      'examples/k-means/main.ts',
    ]);
    expect(status).to.equal(0);
    expect(stdout).to.include(':\n  0, 0\n  10, 0\n  5, 8\nNearest to 5, 20: 5, 9\n');
  });

  it('the image server blurs, refuses what is no image, and ends on SIGTERM', async () => {
    const server = start(process.execPath, [
      '--import',
      'tsmpi/typescript',
      'examples/images/server.ts',
      '0',
    ]);
    await untilPrinted(server, /\n/g, 1);
    const [address] = /http\S+/.exec(server.output.stdout);
    const post = (query, body) => fetch(`${address}/blur?${query}`, { method: 'POST', body });
    const image = (...pixels) => Buffer.from([...Buffer.from('P5 # grey\n3 2 255\n'), ...pixels]);
    const blurred = await post('radius=1', image(0, 0, 0, 0, 0, 120));
    expect(Buffer.from(await blurred.arrayBuffer())).to.deep.equal(image(0, 20, 30, 0, 20, 30));
    const refused = [
      await post('', image(1)),
      await post('radius=-1', image()),
      await fetch(address),
    ];
    expect(refused.map(({ status }) => status)).to.deep.equal([400, 400, 404]);
    await Promise.all(refused.map((response) => response.text()));
    server.child.kill('SIGTERM');
    expect(await server.result).to.include({ status: 0, stderr: '' });
  });

  for (const [ranks, example, args, message] of [
    [2, 'word-count.ts', ['absent.txt'], 'Cannot read "absent.txt": no such file or directory.'],
    [1, 'heat/main.ts', ['--rows', '0'], '--rows is "0", not a whole number of at least 1.'],
    [1, 'fft/main.ts', ['--rows', '6'], '--rows is 6, not a power of two.'],
    [1, 'cg/main.ts', ['Z'], '"Z" is not a problem class.'],
  ]) {
    it(`${example} refuses ${args.join(' ')} with one message`, async () => {
      const { status, stderr } = await run(ranks, example, args);
      expect(status).to.equal(2);
      expect(stderr.split('\n').filter((line) => line === message)).to.have.length(1);
      expect(stderr).not.to.include('MpiError');
    });
  }
});
