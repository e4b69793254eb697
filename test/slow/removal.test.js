import { cpSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { node, project, ROOT } from '../support/command.js';

const SOURCES = ['framework', 'components', 'configs', 'bench', 'scripts', 'examples'];

describe('a tree without most of its components', () => {
  it('builds, and runs a program by what is left', async () => {
    const cwd = join(project(), 'tree');
    for (const name of [...SOURCES, 'package.json', 'tsconfig.json']) {
      cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
    }
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
    const REMOVED = {
      boot: ['pmi', 'pmix'],
      btl: ['tcp', 'ofi', 'hca-loopback', 'xpmem', 'pvas'],
      pml: ['coop', 'champion', 'near-optimal', 'adaptive-eager', 'profile-guided', 'monitoring'],
      coll: ['flat', 'direct', 'han', 'tuned', 'yhccl', 'monitoring'],
      osc: ['sm', 'messages', 'monitoring'],
      common: ['fabric', 'adapter', 'devices', 'offload', 'steering', 'monitor'],
    };
    for (const [framework, names] of Object.entries(REMOVED)) {
      for (const name of names)
        rmSync(join(cwd, 'components', framework, name), { recursive: true });
    }
    const built = await node(['--import', 'tsx', 'scripts/build.ts', '--no-types'], { cwd });
    expect(built).to.include({ status: 0, stderr: '' });
    const ran = await node(['dist/cli.js', 'run', '-n', '2', 'examples/cg/main.ts'], { cwd });
    expect(ran.status, ran.stderr).to.equal(0);
    expect((await node(['dist/cli.js', 'info'], { cwd })).stdout)
      .to.include('ob1')
      .and.not.include('coop');
  });
});
