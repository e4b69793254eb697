import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { FOR_NPM, ROOT, start } from '../support/command.js';

const PROGRAM = `import { init, launch, SUM, type Communicator } from 'tsmpi';
import type { defineComponent } from 'tsmpi/plugin';
import type { conformance } from 'tsmpi/testing';
import type { Gravel } from 'tsmpi/gravel';
import { createPool } from 'tsmpi/pool';
export type Used = [typeof launch, typeof defineComponent, typeof conformance, typeof Gravel];

const world: Communicator = await init();
const total = new Float64Array(1);
world.allreduce(Float64Array.of(world.rank + 1), total, SUM);
if (world.rank === 0) console.log(String(total[0]));
// @ts-expect-error A rank is a number, which shows that the types are not any.
export const wrong: string = world.rank;

export const twice = async (number: number) => 2 * number;
export async function typed(): Promise<number[]> {
  await using pool = await createPool<{ twice: typeof twice; other: 1 }>('tasks.js');
  // @ts-expect-error It is no function.
  await pool.run('other');
  // @ts-expect-error It needs a number.
  await pool.run('twice');
  return [await pool.run('twice', [1]), ...(await pool.map('twice', [2]))];
}
`;
const [POOL_EXAMPLE, FIRST_EXAMPLE] = readFileSync(join(ROOT, 'README.md'), 'utf8').match(
  /(?<=```ts\n).*?(?=```)/gs,
);
const INSTALL = ['install', '--no-audit', '--no-fund', '--prefer-offline'];
const RUN = ['run', '-n', '2', 'main.ts'];
const QUIET_SUM = { status: 0, stdout: '3\n', stderr: '' };
const MANAGERS = [
  ['pnpm', ['pnpm@12', 'pnpm'], ''],
  ['Yarn 1', ['yarn@1', 'yarn'], 'file:'],
  ["Yarn with Plug'n'Play", ['@yarnpkg/cli-dist@4', 'yarn'], 'tsmpi@file:'],
];

describe('the package', () => {
  let scratch, repository;

  function attempt(cwd, command, args, env) {
    const base = { ...FOR_NPM, XDG_CACHE_HOME: join(scratch, 'cache') };
    return start(command, args, { cwd, env: { ...base, ...env }, timeout: 500_000 }).result;
  }

  async function succeed(...command) {
    const { status, stdout, stderr } = await attempt(...command);
    expect(status, stdout + stderr).to.equal(0);
    return stdout;
  }

  function newProject() {
    const folder = mkdtempSync(join(scratch, 'a user '));
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    writeFileSync(join(folder, 'main.ts'), PROGRAM);
    return folder;
  }

  async function install(...packages) {
    const folder = newProject();
    await succeed(folder, 'npm', [...INSTALL, ...packages]);
    return folder;
  }

  async function toolFrom(spec, name) {
    return join(await install('--ignore-scripts=false', spec), 'node_modules', '.bin', name);
  }

  const commandIn = (folder) => join(folder, 'node_modules', '.bin', 'tsmpi');

  const nativeIn = (folder) => join(folder, 'node_modules', 'tsmpi', 'dist', 'native');
  const binariesIn = (folder) =>
    readdirSync(nativeIn(folder)).filter((name) => name.endsWith('.node'));

  function checkTypes(folder) {
    const flags = '--noEmit --strict --skipLibCheck false --module nodenext --types node';
    const compiler = join(ROOT, 'node_modules', '.bin', 'tsc');
    return succeed(folder, compiler, [...flags.split(' '), 'main.ts']);
  }

  // A copy of the working tree, so that no build here disturbs other tests.
  before(async () => {
    scratch = mkdtempSync(join(tmpdir(), 'tsmpi-package-'));
    repository = join(scratch, 'repository');
    const files = await succeed(ROOT, 'git', ['ls-files', '-z', '-co', '--exclude-standard']);
    for (const file of files.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
      cpSync(join(ROOT, file), join(repository, file));
    }
    const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid'];
    await succeed(repository, 'git', ['init']);
    await succeed(repository, 'git', ['add', '.']);
    await succeed(repository, 'git', [...author, 'commit', '--no-gpg-sign', '-m', 'Copy']);
  });

  after(() => rmSync(scratch, { recursive: true, force: true }));

  it('installs from a git URL, with types', async () => {
    const folder = await install(`git+${pathToFileURL(repository)}`, '@types/node@20');
    expect(await succeed(folder, commandIn(folder), RUN)).to.equal('3\n');
    await checkTypes(folder);
    const cores = binariesIn(folder).filter((name) => /^(tsmpi|pins)-/.test(name));
    expect(cores, 'it builds only for this machine').to.have.lengthOf(2);
  });

  describe('from npm pack', () => {
    let folder, tarball;
    const NO_COMPILER = { CC: 'false', CXX: 'false' };

    before(async () => {
      await succeed(repository, 'npm', [...INSTALL, '--include=dev', '--ignore-scripts']);
      // Node's headers, which other tests fetch too.
      const cache = join('node_modules', '.cache');
      mkdirSync(join(ROOT, cache), { recursive: true });
      symlinkSync(join(ROOT, cache), join(repository, cache));
      await succeed(repository, 'npm', ['pack', '--pack-destination', scratch]);
      tarball = join(
        scratch,
        readdirSync(scratch).find((file) => file.endsWith('.tgz')),
      );
      folder = await install('--ignore-scripts', tarball, '@types/node@20');
    });

    it('has binaries for both CPUs and every supported Node', () => {
      for (const arch of ['x64', 'arm64']) {
        const pins = [115, 127, 137, 147].map((abi) => `pins-${arch}-abi${abi}.node`);
        expect(binariesIn(folder)).to.include.members([`tsmpi-${arch}.node`, ...pins]);
      }
    });

    it('says what it leaves out where a compiler is missing', async () => {
      const tools = mkdtempSync(join(scratch, 'tools-'));
      const other = process.arch === 'x64' ? 'aarch64' : 'x86_64';
      symlinkSync('/bin/false', join(tools, `${other}-linux-gnu-g++`));
      const env = { PATH: `${tools}:${process.env.PATH}` };
      const { status, stderr } = await attempt(repository, 'npm', ['pack', '--dry-run'], env);
      expect(status).to.equal(0);
      expect(stderr.match(/^Left out: the second addon for Node \d+ on /gm)).to.have.lengthOf(4);
    });

    it('runs without install scripts or a compiler', async () => {
      for (const args of [RUN, RUN.toSpliced(1, 0, '--threads')]) {
        expect(await attempt(folder, commandIn(folder), args, NO_COMPILER)).to.include(QUIET_SUM);
      }
    });

    for (const release of ['22.12.0', '24.0.0', '26.0.0']) {
      it(`has its quick paths on Node ${release}, with no compiler`, async () => {
        const fetch = `console.log((await import('./scripts/node-releases.ts')).fetchFolder('${release}', process.arch, 'bin'))`;
        const args = ['--import', 'tsx', '--input-type=module', '-e', fetch];
        const node = join((await succeed(ROOT, process.execPath, args)).trim(), 'node');
        const command = (...words) => [folder, node, [commandIn(folder), ...words], NO_COMPILER];
        expect(await succeed(...command('info'))).to.match(/Adoption +yes/);
        expect(await attempt(...command(...RUN))).to.include(QUIET_SUM);
      });
    }

    for (const [title, maker, add] of MANAGERS) {
      it(`installs cleanly with ${title}, and runs TypeScript in both ways`, async () => {
        const manager = await toolFrom(...maker);
        const user = newProject();
        writeFileSync(join(user, 'yarn.lock'), '');
        // A module that is known only at run time needs the loader.
        writeFileSync(join(user, 'late.ts'), `await import('./' + 'main.ts');`);
        const registry = (await succeed(user, 'npm', ['config', 'get', 'registry'])).trim();
        const env = { ...NO_COMPILER, YARN_REGISTRY: registry, YARN_NPM_REGISTRY_SERVER: registry };
        await succeed(user, manager, ['add', add + tarball], env);
        for (const program of ['main.ts', 'late.ts']) {
          const args = [
            'exec',
            'tsmpi',
            ...(title === 'Yarn 1' ? ['--'] : []),
            ...RUN.with(-1, program),
          ];
          expect(await succeed(user, manager, args, env)).to.match(/^3$/m);
        }
      });
    }

    for (const [runtime, ...flags] of [['bun'], ['deno', 'run', '-A']]) {
      it(`runs the README's examples on ${runtime}, in the portable mode`, async () => {
        const command = await toolFrom(runtime, runtime);
        writeFileSync(join(folder, 'tasks.js'), 'export const square = (n) => n * n;');
        writeFileSync(join(folder, 'pool.ts'), POOL_EXAMPLE);
        writeFileSync(join(folder, 'sum.ts'), FIRST_EXAMPLE);
        const run = (...args) => attempt(folder, command, [...flags, ...args], { NO_COLOR: '1' });
        const pool = await run('pool.ts');
        const job = await run('node_modules/tsmpi/dist/cli.js', 'run', '-n', '4', 'sum.ts');
        expect([pool.stdout, job.stdout]).to.deep.equal(['[ 1, 4, 9 ]\n', '6\n']);
        for (const { status, stderr } of [pool, job]) {
          expect(stderr).to.match(/^tsmpi: using the portable mode.*are for Node.*\n$/);
          expect(status).to.equal(0);
        }
      });
    }

    it('loads TypeScript for a rank that another launcher starts', async () => {
      const args = ['--import', 'tsmpi/typescript', 'main.ts'];
      expect(await succeed(folder, process.execPath, args)).to.equal('1\n');
    });

    it('says what a global install alone lacks', async () => {
      const user = newProject();
      for (const args of [RUN, RUN.toSpliced(1, 0, '--threads')]) {
        const { status, stderr } = await attempt(user, commandIn(folder), args);
        expect(status).to.equal(2);
        expect(stderr).to.match(/^tsmpi: the program cannot find the package tsmpi.*\ntsmpi: rank/);
      }
    });

    it("names the program's line in an error, though it was built elsewhere", async () => {
      const source = `const world = await (await import('tsmpi')).init();\nworld.send([], 0);`;
      writeFileSync(join(folder, 'wrong.js'), source);
      const { stderr } = await attempt(folder, commandIn(folder), ['run', '-n', '1', 'wrong.js']);
      expect(stderr).to.include('(in send at wrong.js:2)');
      const search = await attempt(folder, 'grep', ['-rlF', repository, 'node_modules/tsmpi']);
      expect(search).to.include({ status: 1, stdout: '' });
    });

    it("follows the manual's page on debugging, profiling and testing", async () => {
      const user = await install('--ignore-scripts', tarball, 'mocha@11', 'vitest@3');
      const page = readFileSync(join(user, 'node_modules/tsmpi/docs/debugging.md'), 'utf8');
      for (const [, source, name] of page.matchAll(/```js\n(\/\/ (\S+)\n.*?)```/gs)) {
        writeFileSync(join(user, name), source);
      }
      const commands = [...page.matchAll(/```sh\n(.*?)\n```/gs)].flatMap(([, text]) =>
        text.split('\n'),
      );
      for (const command of commands) {
        const output = await succeed(user, 'sh', ['-c', command], { NO_COLOR: '1' });
        expect(output, command).to.match(/4\.16666\d+e\+22|pass 2|2 passed|2 passing/);
      }
      expect(readdirSync(user)).to.include('cpu.rank1.cpuprofile');

      const source = readFileSync(join(user, 'sum.js'), 'utf8');
      writeFileSync(
        join(user, 'sum.js'),
        source.replace('return total[0]', 'return total[0] + world.rank'),
      );
      for (const command of commands.slice(-3)) {
        const { status, stdout, stderr } = await attempt(user, 'sh', ['-c', command]);
        expect(status, command).not.to.equal(0);
        expect(stdout + stderr, command).to.match(/38[67] !== 385/);
      }
    });

    it('has types that pass a check of the libraries too', () => checkTypes(folder));

    it('runs in the portable mode on another system, and says so once', async () => {
      const disguise = `data:text/javascript,Object.defineProperty(process,'platform',{value:'darwin'})`;
      writeFileSync(join(folder, 'main.js'), FIRST_EXAMPLE);
      const args = ['--import', disguise, commandIn(folder), ...RUN.with(-1, 'main.js')];
      const { stdout, stderr } = await attempt(folder, process.execPath, args);
      expect(stdout).to.equal('1\n');
      expect(stderr).to.match(/^tsmpi: using the portable mode.*this system is darwin.*\n$/);
    });

    it('loads no binary for glibc into a Node for musl', async () => {
      const node = join(scratch, 'musl-node');
      writeFileSync(
        node,
        `#!/bin/sh\n# /lib/ld-musl-x86_64.so.1\nexec "${process.execPath}" "$@"`,
        { mode: 0o755 },
      );
      const disguise = `data:text/javascript,process.execPath=${JSON.stringify(node)}`;
      const args = ['--import', disguise, commandIn(folder), ...RUN];
      const { stdout, stderr } = await attempt(folder, process.execPath, args, NO_COMPILER);
      expect(stdout).to.equal('3\n');
      expect(stderr).to.match(/^tsmpi: using the portable mode.*no native addon fits.*\n$/);
    });

    it('builds once where no binary fits, or does without, and says which', async () => {
      for (const file of binariesIn(folder)) {
        writeFileSync(join(nativeIn(folder), file), 'for another machine');
      }
      const run = (env) => attempt(folder, commandIn(folder), RUN, env);
      const [without, building] = [await run(NO_COMPILER), await run()];
      expect([without.stdout, building.stdout]).to.deep.equal(['3\n', '3\n']);
      expect(without.stderr).to.match(/^tsmpi: using the portable mode.*Install a C compiler.*\n$/);
      expect(building.stderr).to.match(/^tsmpi: no shipped binary fits.*being compiled.*\n$/);
      expect(await run(NO_COMPILER)).to.include(QUIET_SUM);
    });
  });
});
