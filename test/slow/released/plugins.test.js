// The components of release 0.1.0, copied out as one plugin under other names.
import { execFileSync, spawnSync } from 'node:child_process';
import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { node, project, ROOT, tsmpi } from '../../support/command.js';
import { conformance } from '../../support/conformance.js';

const RELEASE = 'd0568dc';
const hasHistory = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: ROOT }).status === 0;

(hasHistory ? describe : describe.skip)('a plugin that was written against release 0.1.0', () => {
  const compilerOptions = { strict: true, noEmit: true, module: 'NodeNext', target: 'ES2023' };
  const cwd = project({
    'package.json': '{ "type": "module" }',
    'tsconfig.json': JSON.stringify({ compilerOptions: { ...compilerOptions, types: ['node'] } }),
  });
  const plugin = join(cwd, 'old.mjs');
  let folders;

  before(() => {
    const input = execFileSync('git', ['archive', RELEASE, 'components'], {
      cwd: ROOT,
      maxBuffer: 2 ** 26,
    });
    execFileSync('tar', ['x'], { cwd, input });
    folders = readdirSync(join(cwd, 'components')).flatMap((framework) =>
      readdirSync(join(cwd, 'components', framework)).map((name) => `${framework}/${name}`),
    );
    const contents = `${folders.map((folder, at) => `import c${at} from './components/${folder}/index.ts';`).join('')}
      export default [${folders.map((_, at) => `c${at}`)}].map((one) => ({ ...one, name: 'old-' + one.name }));`;
    const stdin = { contents, resolveDir: cwd };
    buildSync({ stdin, bundle: true, format: 'esm', packages: 'external', outfile: plugin });
  });

  it('still has the right types', async () => {
    symlinkSync(join(ROOT, 'node_modules', '@types'), join(cwd, 'node_modules', '@types'));
    const compiler = join(ROOT, 'node_modules', 'typescript', 'bin', 'tsc');
    expect(await node([compiler], { cwd, timeout: 200_000 })).to.include({ status: 0, stdout: '' });
  });

  it('still loads', async () => {
    const { stdout } = await tsmpi(['info', '--json', '--all', '--plugin', plugin], { cwd });
    const old = JSON.parse(stdout).components.filter(({ name }) => name.startsWith('old-'));
    expect(old.map((one) => `${one.framework}/${one.name.slice(4)}`)).to.have.members(folders);
  });

  // Between them they use every kit.
  const JOBS = [
    ['pml', { boot: 'old-launcher', pml: 'old-champion', btl: 'old-self,old-sm,old-hca-loopback' }],
    ['pml', { pml: 'old-near-optimal,old-monitoring', btl: 'old-self,old-tcp' }],
    ['btl', { pml: 'old-coop', btl: 'old-self,old-ofi' }],
    ['coll', { coll: 'old-direct,old-cla,old-shmbcast,old-tuned,old-nbc,old-basic' }],
  ];
  for (const [suite, mca] of JOBS) {
    conformance(suite, Object.values(mca).join(), { plugins: [plugin], mca, ranks: 3 });
  }
});
