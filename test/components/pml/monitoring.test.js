import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, tsmpi } from '../../support/command.js';

const PROGRAM = `
import { counters, init } from 'tsmpi';
const world = await init();
const reversed = world.split(0, -world.rank);
if (world.rank === 0) {
  world.send(new Uint8Array(10), 1, 7);
  await reversed.isend(new Uint8Array(100_000), 0, 8);
} else {
  const withdrawn = world.irecv(new Uint8Array(1), 0, 99);
  await reversed.irecv(new Uint8Array(200_000));
  world.recv(new Uint8Array(50));
  withdrawn.cancel();
}
world.sendrecv(new Uint8Array(3), 1 - world.rank, new Uint8Array(3), 1 - world.rank);
for (let call = 0; call < 600; call++) world.bcast(new Float64Array(2));
await world.iallreduce(new Int32Array(5), new Int32Array(5));
const counted = counters();
const win = world.window(new Int32Array(4));
win.lock(0);
win.put(new Int32Array(3), 0);
win.fetchAndOp(1, 0);
win.get(new Int32Array(2), 0);
win.unlock(0);
win.free();
const pair = [new Int32Array(1), new Int32Array(1)];
world.alltoallw(pair, pair);
world.barrierInit().start().wait();
const all = world.values.gather({ ...counters(), ...counted });
if (world.rank === 0) console.log(JSON.stringify(all));`;

describe('monitoring', () => {
  const cwd = project({ 'main.mjs': PROGRAM });
  const run = (...flags) => tsmpi(['run', '-n', '2', ...flags, 'main.mjs'], { cwd });
  let totals, report, events;

  before(async () => {
    const { status, stdout, stderr } = await run(
      '--config',
      'monitoring',
      '--mca',
      'coll',
      'basic',
    );
    expect(status, stderr).to.equal(0);
    [totals, report] = [JSON.parse(stdout), stderr];
    events = JSON.parse(readFileSync(join(cwd, 'tsmpi-trace.json'), 'utf8'));
  });

  it('counts messages and bytes by world rank, apart from those of collectives', () => {
    expect(totals[0]).to.include({
      pml_monitoring_to_1_messages: 3,
      pml_monitoring_to_1_bytes: 100_013,
      pml_monitoring_from_1_bytes: 3,
    });
    expect(totals[1]).to.include({
      pml_monitoring_from_0_messages: 3,
      pml_monitoring_from_0_bytes: 100_013,
      pml_monitoring_irecv_calls: 2,
    });
    expect(totals[0].pml_monitoring_coll_to_1_bytes).to.be.at.least(600 * 16);
  });

  it('counts and times collectives, and reports them', () => {
    expect(totals[1]).to.include({
      coll_monitoring_bcast_calls: 600,
      coll_monitoring_bcast_bytes: 9600,
    });
    const traced = events.filter(({ name, pid }) => name === 'bcast' && pid === 2);
    const time = traced.reduce((sum, { dur }) => sum + dur, 0);
    expect(totals[1].coll_monitoring_bcast_microseconds).to.be.above(0).and.closeTo(time, 1);
    expect(report).to.match(/coll_monitoring on rank 1\n(.*\n)*? +bcast +bytes=9600 calls=600 /);
    expect(report).to.match(/to_1 +messages=3 bytes=100013\n/);
  });

  it('counts the calls on a window, direct calls, and each start of a persistent one', () => {
    expect(totals[1]).to.include({
      osc_monitoring_to_0_bytes: 16,
      osc_monitoring_from_0_bytes: 8,
      osc_monitoring_lock_calls: 1,
      coll_monitoring_alltoallw_bytes: 4,
      coll_monitoring_ibarrier_calls: 1,
    });
    expect(events.find(({ name }) => name === 'put').args).to.include({ target: 0, bytes: 12 });
  });

  it('traces slices that nest, and flights that end', () => {
    const names = events.filter(({ name }) => name === 'process_name').map(({ args }) => args.name);
    expect(names).to.have.members(['rank 0', 'rank 1']);
    expect(events.find(({ name }) => name === 'bcast').args).to.include({
      component: 'basic',
      algorithm: 'linear',
    });
    expect(events.find(({ name }) => name === 'recv').args).to.deep.equal({
      received: { peer: 0, tag: 7, bytes: 10 },
    });
    for (const rank of [0, 1]) {
      const slices = events.filter(({ ph, pid }) => ph === 'X' && pid === rank + 1);
      const ends = [];
      for (const { ts, dur } of slices.sort((a, b) => a.ts - b.ts || b.dur - a.dur)) {
        while (ends.at(-1) <= ts + 0.002) ends.pop();
        expect(ts + dur).to.be.at.most((ends.at(-1) ?? Infinity) + 0.002);
        ends.push(ts + dur);
      }
    }
    const [begun, ended] = ['b', 'e'].map((phase) => events.filter(({ ph }) => ph === phase));
    expect(begun.filter(({ name }) => name === 'iallreduce')).to.have.length(2);
    expect(ended.map(({ id }) => id)).to.have.members([...new Set(begun.map(({ id }) => id))]);
  });

  it('is not even opened while it is off', async () => {
    const { stdout, stderr } = await run(
      '--mca',
      'pml_base_verbose',
      '1',
      '--mca',
      'coll_base_verbose',
      '1',
    );
    expect(stderr).to.include('opened');
    expect(stdout + stderr).not.to.include('monitoring');
  });
});
