import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { expect } from 'chai';
import { childrenOf, inBothModes, until } from '../../launcher/support.js';
import { startProgram } from '../../support/faults.js';

/** It needs no account: a process only has to run under it. */
const STRANGER = 54321;

function descriptorsOf(pid) {
  const folder = `/proc/${pid}/fd`;
  return readdirSync(folder).map((fd) => [`${folder}/${fd}`, readlinkSync(`${folder}/${fd}`)]);
}

/** What becomes of opening each path, and of the right to signal each process, for one user. */
function outcomesFor(uid, paths, pids) {
  const script = `
    const outcome = (action) => { try { action(); return 'allowed'; } catch ({ code }) { return code; } };
    console.log(JSON.stringify([
      ...${JSON.stringify(paths)}.map((path) => outcome(() => require('fs').openSync(path, 'r'))),
      ...${JSON.stringify(pids)}.map((pid) => outcome(() => process.kill(pid, 0))),
    ]));`;
  const options = { uid, gid: uid, cwd: '/', env: {}, encoding: 'utf8', timeout: 30_000 };
  const { stdout, stderr, error } = spawnSync(process.execPath, ['-e', script], options);
  expect(error ?? stderr).to.equal('');
  return [...new Set(JSON.parse(stdout))];
}

inBothModes('a running job', (mode) => {
  let job, pids;
  before(async () => {
    const source = `world.allocShared(Int32Array, 1); world.barrier(); console.log('up'); sleep(1e5);`;
    job = startProgram(mode, 2, source);
    await until(() => job.output.stdout === 'up\nup\n');
    pids = [job.child.pid, ...childrenOf(job.child.pid).map(Number)];
  });
  after(() => (job.child.kill(), job.result));

  it("is closed to another user: its shared memory, its ranks' own memory, and signals", function () {
    if (process.getuid() !== 0) return this.skip();
    const shared = pids.flatMap(descriptorsOf).filter(([, file]) => file.includes('memfd:tsmpi'));
    expect(shared).not.to.be.empty;
    const paths = [...shared.map(([path]) => path), ...pids.map((pid) => `/proc/${pid}/mem`)];
    expect(outcomesFor(0, paths, pids)).to.deep.equal(['allowed']);
    expect(outcomesFor(STRANGER, paths, pids)).to.deep.equal(['EACCES', 'EPERM']);
  });

  it('has no socket with an address, and shares no file with a name', () => {
    const sockets = pids
      .flatMap(descriptorsOf)
      .flatMap(([, file]) => /^socket:\[(\d+)/.exec(file)?.[1] ?? []);
    const rows = readFileSync('/proc/net/unix', 'utf8')
      .split('\n')
      .map((row) => row.trim().split(/\s+/));
    const unnamed = rows.filter((row) => row.length === 7).map((row) => row[6]);
    expect(sockets).not.to.be.empty;
    expect(unnamed).to.include.members(sockets);

    const maps = pids.flatMap((pid) => readFileSync(`/proc/${pid}/maps`, 'utf8').split('\n'));
    const shared = maps.filter((line) => / rw-s /.test(line) && !line.includes('anon_inode'));
    expect(shared).not.to.be.empty;
    expect(shared.filter((line) => !line.includes('/memfd:tsmpi'))).to.deep.equal([]);
  });
});
