import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect } from 'chai';
import { inBothModes, run, sortedLines, until } from '../../launcher/support.js';
import { CLI, node, project } from '../../support/command.js';

const WHERE = {
  'main.mjs': `console.log(process.env.TSMPI_COMM_WORLD_RANK, new URL((await import('node:inspector')).url()).host);`,
};

function isFree(port) {
  const server = createServer();
  return new Promise((resolve) => {
    server
      .on('error', () => resolve(false))
      .listen(port, '127.0.0.1', () => server.close(() => resolve(true)));
  });
}

/** The first of three, below those that the system hands out. */
async function freePorts() {
  for (let port = 20_000 + 3 * (process.pid % 3000); ; port += 3) {
    if (!(await Promise.all([0, 1, 2].map((step) => isFree(port + step)))).includes(false))
      return port;
  }
}

const listening = (port) => [0, 1].map((rank) => `${rank} 127.0.0.1:${port + rank}`);

inBothModes("Node's flags", (mode) => {
  it('give each rank the next port with --inspect', async () => {
    const port = await freePorts();
    const { stdout, stderr } = await run(
      [...mode, '-n', '2', `--inspect=${port}`, 'main.mjs'],
      WHERE,
    ).result;
    expect(sortedLines(stdout), stderr).to.deep.equal(listening(port));
  });

  it('leave the launcher its port with --inspect in NODE_OPTIONS', async () => {
    const port = await freePorts();
    const env = { NODE_OPTIONS: `--inspect=${port}` };
    const { stdout, stderr } = await run([...mode, '-n', '2', 'main.mjs'], WHERE, { env }).result;
    expect(sortedLines(stdout), stderr).to.deep.equal(listening(port + 1));
    expect(stderr).not.to.include('failed');
  });

  it('hold the program for a debugger with --inspect-brk', async () => {
    const port = await freePorts();
    const files = { 'main.ts': `const text: string = 'ran';\nconsole.log(text);\nexport {};` };
    const job = run([...mode, '-n', '1', `--inspect-brk=${port}`, 'main.ts'], files);
    await until(() => job.output.stderr.includes('ws://'));
    const client = `
      const socket = new WebSocket(process.argv[1]);
      const send = (method) => socket.send(JSON.stringify({ id: 1, method }));
      socket.onopen = () => ['Debugger.enable', 'Runtime.runIfWaitingForDebugger'].forEach(send);
      socket.onmessage = ({ data }) => data.includes('Debugger.paused') && (console.log('paused'), process.exit());`;
    const [url] = /ws:\S+/.exec(job.output.stderr);
    expect(job.output.stdout).to.equal('');
    const flags = globalThis.WebSocket ? [] : ['--experimental-websocket'];
    expect(await node([...flags, '-e', client, url])).to.include({ stdout: 'paused\n' });
    expect(await job.result).to.include({ status: 0, stdout: 'ran\n' });
  });

  it("are inherited, so that --cpu-prof shows each rank's own source", async () => {
    const busy = 'for (const end = Date.now() + 100; Date.now() < end; );';
    const cwd = project({ 'main.ts': `export function busy(): void { ${busy} }\nbusy();` });
    await node(['--cpu-prof', CLI, 'run', ...mode, '-n', '2', 'main.ts'], { cwd });
    const profiles = readdirSync(cwd)
      .filter((name) => name.endsWith('.cpuprofile'))
      .map((name) => JSON.parse(readFileSync(join(cwd, name), 'utf8')));
    const isBusy = ({ callFrame }) =>
      callFrame.functionName === 'busy' && callFrame.url.endsWith('main.ts');
    expect(profiles.filter(({ nodes }) => nodes.some(isBusy))).to.have.length(2);
  });

  it('end the job when a rank passes its heap limit', async () => {
    const files = { 'main.mjs': 'for (const all = []; ; ) all.push({ all });' };
    const flags = ['-n', '1', '--node-arg', '--max-old-space-size=32'];
    const { status, stderr } = await run([...mode, ...flags, 'main.mjs'], files).result;
    expect(status).not.to.equal(0);
    expect(stderr).to.match(/out of memory/i);
  });
});

describe("Node's flags", () => {
  it('name a file for each rank', async () => {
    const flags = ['--cpu-prof', '--cpu-prof-name=a.cpuprofile'].map(
      (flag) => `--node-arg=${flag}`,
    );
    const job = run(['-n', '2', ...flags, 'main.mjs'], { 'main.mjs': '' });
    await job.result;
    expect(readdirSync(job.cwd)).to.include.members(['a.rank0.cpuprofile', 'a.rank1.cpuprofile']);
  });

  it("reach the ranks of launch(), and a pool's threads beside flags of V8", async () => {
    const cwd = project({
      'first.cjs': 'globalThis.preloaded = true;',
      'rank.mjs':
        'console.log(preloaded, typeof gc, Error.stackTraceLimit); export const none = () => {};',
      'main.mjs': `await (await import('tsmpi')).launch('rank.mjs', { ranks: 1, execArgv: ['--stack-trace-limit=7'] });
        const { createPool } = await import('tsmpi/pool');
        await (await createPool('./rank.mjs', { workers: 1, threads: true })).close();`,
    });
    const result = await node(['--expose-gc', '-r', './first.cjs', 'main.mjs'], { cwd });
    expect(result).to.include({ stdout: 'true function 7\ntrue function 10\n', stderr: '' });
  });

  for (const [flag, text] of [
    ['--node-arg=--watch', 'Watch the launcher instead'],
    ['--node-arg=--test', 'would not run the program'],
    ['--node-arg=--experimental-permission', 'and then --allow-addons'],
    ['--inspect=80', 'port from 1024'],
  ]) {
    it(`are refused with a reason: ${flag}`, async () => {
      const { status, stderr } = await run([flag, 'main.mjs'], WHERE).result;
      expect(status).to.equal(2);
      expect(stderr).to.include(text);
    });
  }
});
