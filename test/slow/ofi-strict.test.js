import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, ROOT, tsmpi } from '../support/command.js';

const cwd = project({
  // strict-fabric.c spoils only a message of 1234 bytes.
  'exchange.mjs': `
    import { counters, init } from 'tsmpi';
    const world = await init();
    let wrong = 0;
    for (const bytes of [1234, ...Array(200).fill(100), 2 ** 20]) {
      const expected = new Uint8Array(bytes).map((_, index) => index % 251);
      const buffer = world.rank === 0 ? expected : new Uint8Array(bytes);
      if (world.rank === 0) world.send(buffer, 1);
      else world.recv(buffer, 0);
      wrong += Math.abs(Buffer.compare(buffer, expected));
    }
    const seen = { wrong };
    for (const mine of world.values.allgather(counters())) {
      for (const [name, count] of Object.entries(mine)) {
        const kind = /^btl_(?:ofi|hca_loopback)_(work_.*|strays)$/.exec(name)?.[1];
        if (kind && count > 0) seen[kind] = (seen[kind] ?? 0) + count;
      }
    }
    if (world.rank === 0) console.log(JSON.stringify(seen));`,
});
const library = join(cwd, 'libstrict.so');

function over(provider, protocol = 'rget') {
  const transport = { btl: 'self,ofi', btl_ofi_library: library, btl_ofi_provider: provider };
  return { ...transport, pml: 'ob1', pml_ob1_protocol: protocol };
}

function run(quirks, mca) {
  const settings = Object.entries(mca).flatMap((pair) => ['--mca', ...pair]);
  const env = { STRICT_FABRIC: quirks };
  return tsmpi(['run', '-n', '2', ...settings, 'exchange.mjs'], { cwd, env });
}

async function expectCounts(quirks, mca, counts) {
  const { status, stdout, stderr } = await run(quirks, mca);
  expect(status, stderr).to.equal(0);
  expect(JSON.parse(stdout)).to.deep.equal({ wrong: 0, ...counts });
}

async function expectFailure(quirks, pattern) {
  const { status, stderr } = await run(quirks, over('tcp'));
  expect(status, stderr).to.equal(1);
  expect(stderr).to.match(pattern);
}

describe('a strict provider of libfabric', function () {
  this.timeout(120_000);

  before(() => {
    const source = join(ROOT, 'test', 'support', 'strict-fabric.c');
    const flags = ['-Wall', '-Wextra', '-Werror', '-shared', '-fPIC', '-Wl,--no-as-needed'];
    execFileSync('cc', [source, ...flags, '-lfabric', '-o', library]);
  });

  for (const [demand, quirks, provider, protocol] of [
    ['the modes of verbs', '', 'tcp', 'rput'],
    ['the modes of verbs', '', 'shm', 'rget'],
    ['FI_MR_ENDPOINT', 'bound', 'tcp', 'rget'],
    ['regions that close only after their endpoint', 'bound,clinging', 'shm', 'rput'],
    ['FI_EAGAIN for every third post', 'full', 'tcp', 'rget'],
    ['FI_EAGAIN for every third post', 'full', 'shm', 'rput'],
  ]) {
    it(`serves ${protocol} on ${provider} with ${demand}`, () =>
      expectCounts(quirks, over(provider, protocol), { work_ok: 1 }));
  }

  it('serves btl/hca-loopback', () => {
    const device = { btl_hca_loopback_device: 'ofi', btl_hca_loopback_library: library };
    const mca = { ...over('tcp', 'rput'), ...device, btl: 'self,sm,hca-loopback' };
    return expectCounts('bound,full', mca, { work_ok: 1 });
  });

  it('is given no copy beyond its max_msg_size', () =>
    expectCounts('short', over('tcp'), { work_no_resources: 1 }));

  it('has a failed copy made up for in fragments', () =>
    expectCounts('failing-copy', over('tcp', 'rput'), { work_bad_access: 1 }));

  it('has messages dropped that have a wrong token or length', () =>
    expectCounts('strays', over('tcp'), { work_ok: 1, strays: 4 }));

  for (const quirk of ['failing-send', 'refusing-send']) {
    it(`has the peer named after a ${quirk}`, () =>
      expectFailure(quirk, /world rank 1 .*could not send to it \(Input\/output error\)/));
  }

  it('ends the rank when its completion queue has overrun', () =>
    expectFailure('overrun', /completion queue has failed: .*overrun/));
});
