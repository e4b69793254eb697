import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { build } from 'esbuild';
import { node, project, ROOT, tsmpi } from '../../support/command.js';

function edit(path, from, to) {
  writeFileSync(path, readFileSync(path, 'utf8').replace(from, to));
}

/** Installs tsmpi in a folder. With a `version`, it is another build. */
function install(folder, version) {
  const root = join(folder, 'node_modules', 'tsmpi');
  for (const part of ['package.json', 'dist', 'configs'])
    cpSync(join(ROOT, part), join(root, part), { recursive: true });
  if (version === undefined) return root;
  edit(join(root, 'package.json'), /"version": ".*"/, `"version": "${version}"`);
  edit(join(root, 'dist', 'loader.js'), /[0-9a-f]{64}/, version);
  return root;
}

const FILES = {
  'lib/package.json': '{ "type": "module" }',
  'lib/index.js': `export * from 'tsmpi';`,
  'lib/plugin.js': `import { Coll, defineComponent } from 'tsmpi/plugin';
    export default defineComponent(Coll, {
      name: 'mine', help: 'Says that it ran.', priority: 99,
      open: () => ({ barrier: () => console.log('mine') }),
    });`,
  'lib/main.js': `console.log((await (await import('tsmpi')).init()).size);`,
  'main.mjs': `import * as own from 'tsmpi'; import * as lib from './lib/index.js';
    const world = await own.init(), sum = Int32Array.of(1);
    if (process.argv[2] === 'init') await lib.init();
    lib.waitAll([world.iallreduce(sum, sum, lib.SUM)]);
    console.log(sum[0], world === (await lib.init()), lib.alloc(Int8Array, 3).length);`,
  'barrier.mjs': `(await (await import('tsmpi')).init()).barrier();`,
};
const WITH_PLUGIN = ['--plugin', './lib/plugin.js', '--mca', 'coll', 'mine,basic', 'barrier.mjs'];

describe('a second copy of tsmpi', () => {
  const [same, other] = [project(FILES), project(FILES)];
  const run = (cwd, ...args) => tsmpi(['run', '-n', '2', ...args], { cwd });
  let otherRoot;

  before(() => {
    install(join(same, 'lib'));
    otherRoot = install(join(other, 'lib'), '9.9.9');
  });

  it("of one build works with a library's operators, requests and job", async () => {
    for (const mode of [[], ['--threads']]) {
      expect(await run(same, ...mode, 'main.mjs')).to.include({
        stdout: '2 true 3\n2 true 3\n',
        stderr: '',
      });
    }
  });

  it('of one build serves a plugin that is tried from another project', async () => {
    expect(await run(same, ...WITH_PLUGIN)).to.include({ stdout: 'mine\nmine\n', stderr: '' });
  });

  it('of another build is named beside the first', async () => {
    for (const args of [['main.mjs'], ['main.mjs', 'init'], WITH_PLUGIN]) {
      const { status, stderr } = await run(other, ...args);
      expect(status).not.to.equal(0);
      expect(stderr).to.include(`at ${ROOT.slice(0, -1)} and 9.9.9 at ${otherRoot}`);
    }
  });

  it("runs in place of the command's, if the folder or the program has it", async () => {
    expect(await tsmpi(['--version'], { cwd: join(other, 'lib') })).to.include({
      stdout: '9.9.9\n',
    });
    const byProgram = await run(other, '--plugin', './lib/plugin.js', 'lib/main.js');
    expect(byProgram).to.include({ stdout: '2\n2\n', stderr: '' });
    expect(await run(join(other, 'lib'), '../barrier.mjs')).to.include({ status: 0, stderr: '' });
  });
});

describe('a bundled program', () => {
  const cwd = project({
    'main.js': `import { init } from 'tsmpi'; init().then(({ size }) => console.log(size));`,
  });

  async function bundled(format, external) {
    const outfile = join(cwd, 'dist', format === 'esm' ? 'out.mjs' : 'out.cjs');
    const options = {
      bundle: true,
      platform: 'node',
      logLevel: 'error',
      format,
      external,
      outfile,
    };
    await build({ ...options, entryPoints: [join(cwd, 'main.js')] });
    return outfile;
  }

  for (const format of ['esm', 'cjs']) {
    it(`in ${format} says to mark tsmpi as external, and then runs`, async () => {
      expect((await node([await bundled(format)], { cwd })).stderr).to.include(
        'Error: tsmpi has been bundled',
      );
      const result = await tsmpi(['run', '-n', '2', await bundled(format, ['tsmpi'])], { cwd });
      expect(result).to.include({ status: 0, stdout: '2\n2\n' });
    });
  }
});
