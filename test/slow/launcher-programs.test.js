import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { inBothModes, run, runRanks, sortedLines } from '../launcher/support.js';

const SUM = `
  const sum = world.values.allreduce(world.rank + 1, (a, b) => a + b);
  if (world.rank === 0) console.log(sum);`;
const MODULE = `import { init } from 'tsmpi'; const world = await init(); ${SUM}`;
const COMMONJS = `if (require.main === module) require('tsmpi').init().then((world) => { ${SUM} });`;

/** The first file of each is the program. No package is of type module unless it says so. */
const PROGRAMS = {
  '.js in a module package': { 'main.js': MODULE, 'package.json': '{ "type": "module" }' },
  '.cjs': { 'main.cjs': COMMONJS },
  '.ts written as CommonJS': { 'main.ts': `const n: number = 1; ${COMMONJS}` },
  '.ts with top-level await that imports at run time': {
    'main.ts': `${MODULE}\n await import(['.', 'late.ts'].join('/'));`,
    'late.ts': 'export enum Late { A }',
  },
};

inBothModes('programs', (mode) => {
  for (const [name, files] of Object.entries(PROGRAMS)) {
    it(`runs ${name}`, async () => {
      const result = await run([...mode, '-n', '2', Object.keys(files)[0]], files).result;
      expect(result).to.include({ stderr: '', stdout: '3\n', status: 0 });
    });
  }

  it('runs .ts without a loader, keeping its order, paths and source lines', async () => {
    const job = run([...mode, '-n', '1', 'a b/main.ts'], {
      'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./a b/*"] } } }',
      'a b/first.ts': `export {}; console.log('first');`,
      'a b/cycle.ts': `import { Colour } from './main.js';
        interface Gone { a: 1 }
        export function fail(): never {
          throw new Error(Colour[0]);
        }`,
      'a b/main.ts': `import './first';
        import { init } from 'tsmpi';
        import { fail } from '@/cycle';
        export enum Colour { Red }
        await init();
        console.log([process.argv[1], import.meta.filename].join('\\n'));
        console.log(String(process.execArgv).includes('typescript'));
        fail();`,
    });
    const { status, stdout, stderr } = await job.result;
    const folder = join(realpathSync(job.cwd), 'a b');
    expect(stdout, stderr).to.equal(`first\n${folder}/main.ts\n${folder}/main.ts\nfalse\n`);
    expect(status).to.equal(1);
    expect(stderr).to.include('Error: Red').and.include(`${folder}/cycle.ts:4:`);
    expect(stderr).to.include(`${folder}/main.ts:8:`);
  });

  it('shows where a .ts program is malformed', async () => {
    const job = run([...mode, '-n', '1', 'main.ts'], { 'main.ts': 'export {};\nconst = 1;' });
    const { status, stderr } = await job.result;
    expect(status).to.equal(1);
    expect(stderr).to.include('main.ts:2:');
  });

  it('passes on paths with spaces, arguments like flags, and -x', async () => {
    const args = ['-np', '3', '--mca', 'a b', '--', '--help', '', '$HOME'];
    const program = `const { A, B, TSMPI_COMM_WORLD_RANK, TSMPI_COMM_WORLD_SIZE } = process.env;
      const place = [TSMPI_COMM_WORLD_RANK, TSMPI_COMM_WORLD_SIZE];
      console.log(JSON.stringify([...place, A, B, ...process.argv.slice(2)]));`;
    const flags = [...mode, '-np', '2', '-x', 'A=1=2 3', '-x', 'B', '--oversubscribe'];
    const files = { 'a b/c #%.mjs': program };
    const job = run([...flags, 'a b/c #%.mjs', ...args], files, { env: { B: 'b' } });
    expect(sortedLines((await job.result).stdout).map(JSON.parse)).to.eql(
      ['0', '1'].map((rank) => [rank, '2', '1=2 3', 'b', ...args]),
    );
  });

  it('binds each rank to the CPUs that it reports', async () => {
    const source = `
      const { readFileSync } = await import('node:fs');
      const list = /Cpus_allowed_list:\\s*(.*)/.exec(readFileSync('/proc/thread-self/status'))[1];
      const cpus = list.replace(/(\\d+)-(\\d+)/g, (_, first, last) =>
        Array.from({ length: last - first + 1 }, (_, step) => Number(first) + step));
      console.log('tsmpi: rank ' + world.rank + ' is bound to CPU ' + cpus);`;
    const flags = [...mode, '--bind-to', 'core', '--report-bindings'];
    const { stdout, stderr } = await runRanks(flags, source).result;
    expect(sortedLines(stdout)).to.have.length(2).and.eql(sortedLines(stderr));
  });
});
