import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import { FOR_NPM, ROOT, start } from '../support/command.js';

const PROGRAM = `
  import { init } from 'tsmpi';
  const world = await init();
  const total = Int32Array.of(world.rank + 1);
  world.allreduce(total, total);
  if (world.rank === 0) console.log(String(total[0]));`;

// For a private mount namespace. In an overlay, a character device 0:0 hides the file below it.
const HIDE_LIBFABRIC = `
  set -e
  mount -t tmpfs none /usr/include/rdma
  mount -t tmpfs none "$MASKS"
  for file in "$LIBRARIES"/libfabric*; do mknod "$MASKS/\${file##*/}" c 0 0; done
  mount -t overlay none -o "lowerdir=$MASKS:$LIBRARIES" "$LIBRARIES"
  mount --bind /dev/null /etc/ld.so.cache
  exec "$@"`;

const RUN = ['run', '-n', '2', 'main.mjs'];

describe('the package on a machine without libfabric', function () {
  this.timeout(300_000);
  let scratch, folder, env;

  function attempt(...command) {
    const args = ['--mount', '--propagation', 'private', 'sh', '-c', HIDE_LIBFABRIC, 'sh'];
    return start('unshare', [...args, ...command], { cwd: folder, env, timeout: 250_000 }).result;
  }

  async function succeed(...command) {
    const { status, stdout, stderr } = await attempt(...command);
    expect(status, stdout + stderr).to.equal(0);
    return stdout;
  }

  const tsmpi = () => join(folder, 'node_modules', '.bin', 'tsmpi');

  before(async () => {
    scratch = mkdtempSync(join(tmpdir(), 'tsmpi-ofi-package-'));
    folder = join(scratch, 'user');
    const library = execFileSync('cc', ['-print-file-name=libfabric.so'], { encoding: 'utf8' });
    env = {
      // npm needs the real home for its settings and cache.
      ...FOR_NPM,
      XDG_CACHE_HOME: join(scratch, 'cache'),
      MASKS: join(scratch, 'masks'),
      LIBRARIES: dirname(library),
    };
    for (const path of [folder, env.MASKS]) mkdirSync(path);
    writeFileSync(join(folder, 'package.json'), '{}');
    writeFileSync(join(folder, 'main.mjs'), PROGRAM);
    // Without scripts it packs the present build, and disturbs no other test.
    await succeed('npm', 'pack', '--ignore-scripts', '--pack-destination', scratch, ROOT);
    const tarball = readdirSync(scratch).find((file) => file.endsWith('.tgz'));
    const flags = ['--no-audit', '--no-fund', '--prefer-offline'];
    await succeed('npm', 'install', ...flags, join(scratch, tarball));
  });

  after(() => rmSync(scratch, { recursive: true, force: true }));

  it('runs, and names the library to install', async () => {
    expect(await succeed(tsmpi(), ...RUN)).to.equal('3\n');
    const info = await succeed(tsmpi(), 'info');
    expect(info).to.include('install libfabric1').and.not.include('libfabric-dev');
  });

  it('builds its addon where no binary fits, and then names the headers too', async () => {
    const binaries = join(folder, 'node_modules', 'tsmpi', 'dist', 'native');
    for (const name of ['tsmpi', 'common-fabric']) {
      rmSync(join(binaries, `${name}-${process.arch}.node`));
    }
    expect(await succeed(tsmpi(), ...RUN)).to.equal('3\n');
    const info = await succeed(tsmpi(), 'info');
    expect(info).to.include('install libfabric1').and.include('libfabric-dev');
  });
});
