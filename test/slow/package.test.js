import {
  cpSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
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
const INSTALL = ['install', '--no-audit', '--no-fund', '--prefer-offline'];
const RUN = ['run', '-n', '2', 'main.ts'];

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

  async function install(...packages) {
    const folder = mkdtempSync(join(scratch, 'a user '));
    writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
    writeFileSync(join(folder, 'main.ts'), PROGRAM);
    await succeed(folder, 'npm', [...INSTALL, ...packages]);
    return folder;
  }

  const commandIn = (folder) => join(folder, 'node_modules', '.bin', 'tsmpi');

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
  });

  describe('from npm pack', () => {
    let folder, tarball;

    before(async () => {
      await succeed(repository, 'npm', [...INSTALL, '--include=dev', '--ignore-scripts']);
      await succeed(repository, 'npm', ['pack', '--pack-destination', scratch]);
      tarball = join(
        scratch,
        readdirSync(scratch).find((file) => file.endsWith('.tgz')),
      );
      folder = await install('--ignore-scripts', tarball, '@types/node@20');
    });

    it('runs without install scripts or a compiler', async () => {
      const env = { CC: 'false', CXX: 'false' };
      expect(await succeed(folder, commandIn(folder), RUN, env)).to.equal('3\n');
      const threads = RUN.toSpliced(1, 0, '--threads');
      expect(await succeed(folder, commandIn(folder), threads, env)).to.equal('3\n');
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

    it('says in one message that it needs Linux', async () => {
      const disguise = `data:text/javascript,Object.defineProperty(process,'platform',{value:'darwin'})`;
      const args = ['--import', disguise, commandIn(folder), ...RUN];
      const { status, stderr } = await attempt(folder, process.execPath, args);
      expect(status).to.equal(2);
      expect(stderr).to.match(/^tsmpi: .*Linux only, and this system is darwin/);
      expect(stderr).not.to.match(/^\s+at /m);
    });

    it('builds the addon once where no binary fits, or says what it lacks', async () => {
      const binaries = join(folder, 'node_modules', 'tsmpi', 'dist', 'native');
      for (const file of readdirSync(binaries).filter((name) => name.endsWith('.node'))) {
        writeFileSync(join(binaries, file), 'for another machine');
      }
      const noCompiler = { CC: join(scratch, 'absent') };
      const refusal = await attempt(folder, commandIn(folder), RUN, noCompiler);
      expect(refusal.status).to.equal(2);
      expect(refusal.stderr).to.include('Install a C compiler');
      expect(await succeed(folder, commandIn(folder), RUN)).to.equal('3\n');
      expect(await succeed(folder, commandIn(folder), RUN, noCompiler)).to.equal('3\n');
    });
  });
});
