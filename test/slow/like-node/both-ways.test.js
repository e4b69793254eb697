import { expect } from 'chai';
import { CLI, project, start } from '../../support/command.js';

const JOIN = `const mpi = await import('tsmpi'); const world = await mpi.init();`;
const AWAITED = `const request = world.values.irecv(0); world.values.send(new Date(5), 0);
  console.log((await request).getTime());`;

/** A title, then the source of main.mjs or other files, then flags for Node. */
const PROGRAMS = [
  [
    'mocks timers',
    `const { mock } = await import('node:test'); mock.timers.enable(); ${JOIN} ${AWAITED}`,
    ['--no-warnings'],
  ],
  [
    'replaces globals',
    `for (const name of ['setTimeout', 'setImmediate', 'queueMicrotask', 'structuredClone', 'Promise']) {
       await import('tsmpi');
       globalThis[name] = () => { throw new Error(name); };
     }
     performance.now = () => 0;
     ${JOIN} ${AWAITED} console.log(mpi.wtime() > 0, 'getMetadata' in Reflect);`,
  ],
  [
    'has frozen intrinsics',
    `${JOIN} ${AWAITED} world.window(new Int32Array(1)).free();
     try { world.send(1, 0); } catch (error) { console.log(Object.isFrozen(Array), error.message); }`,
    ['--frozen-intrinsics', '--no-warnings'],
  ],
  [
    'may not generate code',
    `${JOIN} ${AWAITED} try { eval('1'); } catch (error) { console.log(error.name); }`,
    ['--disallow-code-generation-from-strings', '--disable-proto=throw'],
  ],
  [
    'communicates in an exit handler',
    `${JOIN} process.on('exit', () => console.log(world.values.allreduce(2)));`,
  ],
  [
    'exits in an exit handler',
    `${JOIN} process.on('exit', () => (console.log(world.values.bcast(1)), process.exit(0)));`,
  ],
  [
    'sets its status in an exit handler',
    `${JOIN} process.on('exit', () => (process.exitCode = 3));`,
  ],
  [
    'opens the standard streams by name, as does its child',
    `const fs = await import('node:fs'), { execSync } = await import('node:child_process');
     fs.appendFileSync('/dev/stdout', fs.readFileSync('/dev/stdin'));
     execSync('echo child >> /dev/stderr', { stdio: 'inherit' });`,
  ],
  [
    'alternates its two outputs',
    `for (let n = 0; n < 200; n++) console[n % 2 ? 'log' : 'error'](n);`,
  ],
  [
    'has flags of V8 and of Node',
    {
      'main.mjs': `const { heap_size_limit } = (await import('node:v8')).getHeapStatistics();
        console.log(typeof gc, heap_size_limit < 2 ** 28, preloaded, process.env.FROM_FILE, process.execArgv);`,
      'first.cjs': 'globalThis.preloaded = true;',
      '.env': 'FROM_FILE=yes',
    },
    ['--expose-gc', '--max-old-space-size=64', '--require=./first.cjs', '--env-file=.env'],
  ],
  [
    'is CommonJS, and is named without its ending',
    {
      'main.js': `Promise.resolve().then(() => console.log('promise'));
        process.nextTick(() => console.log('tick', require.main === module, process.argv.slice(2)));`,
    },
  ],
  [
    'forks itself and starts a worker',
    `const { isMainThread, workerData, Worker } = await import('node:worker_threads');
     if (process.send) process.send('child'), process.disconnect();
     else if (workerData === 'mine') process.exit(4);
     else (await import('node:child_process')).fork(import.meta.filename).on('message', (text) => {
       new Worker(import.meta.filename, { workerData: 'mine' }).on('exit', (code) => console.log(text, code));
     });`,
  ],
  [
    'handles its errors and its own signal',
    `${JOIN} process.on('uncaughtException', ({ code }) => console.log(code));
     const alive = setTimeout(() => {}, 9000);
     process.once('SIGUSR2', (name) => (console.log(name), clearTimeout(alive), world.send(1, 0)));
     process.kill(process.pid, 'SIGUSR2');`,
  ],
  [
    'is kept alive by beforeExit',
    `${JOIN} process.once('beforeExit', async () => { ${AWAITED} });`,
  ],
];

describe('a program is the same under node, as a process and as a thread, if it', () => {
  for (const [title, source, flags = []] of PROGRAMS) {
    it(title, async () => {
      const files = typeof source === 'string' ? { 'main.mjs': source } : source;
      const cwd = project(files);
      const program = ['main.js' in files ? 'main' : 'main.mjs', '--inspect', 'an argument'];
      const asRank = [CLI, 'run', '-n', '1', ...flags.map((flag) => `--node-arg=${flag}`)];
      // Real pipes, and one for both outputs, as a shell gives.
      const script = 'set -o pipefail; echo input | "$@" 2>&1 | cat';
      const outcomes = [];
      for (const words of [flags, asRank, [...asRank, '--threads']]) {
        const args = ['-c', script, 'bash', process.execPath, ...words, ...program];
        const { status, stdout } = await start('bash', args, { cwd }).result;
        outcomes.push({ status, stdout: stdout.replace(/^tsmpi: rank 0 exited.*\n/m, '') });
      }
      expect(outcomes[0].status, outcomes[0].stdout).to.equal(title.includes('status') ? 3 : 0);
      expect(outcomes.slice(1)).to.deep.equal([outcomes[0], outcomes[0]]);
    });
  }
});
