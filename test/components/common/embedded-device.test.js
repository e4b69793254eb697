import { once } from 'node:events';
import { closeSync, fstatSync, readdirSync, readFileSync, writeSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { expect } from 'chai';
import { DeviceDriver } from '../../../components/common/devices/device-driver.ts';
import { addon } from '../../../components/common/adapter/addon.ts';
import { openEmbeddedDevice } from '../../../components/common/adapter/embedded-device.ts';
import { Counters } from '../../../framework/base/counters.ts';
import { native } from '../../../framework/native/binding.ts';
import { Progress } from '../../../framework/progress/progress.ts';
import { collectGarbage } from '../../../framework/testing/fixture.ts';

const filled = (length, value) => new Uint8Array(length).fill(value);
const isAll = (array, value) => Buffer.compare(array, filled(array.length, value)) === 0;

function adapterThreads() {
  const read = (task, file) => readFileSync(`/proc/self/task/${task}/${file}`, 'utf8');
  return readdirSync('/proc/self/task').flatMap((task) => {
    try {
      if (read(task, 'comm') !== 'tsmpi-hca\n') return [];
      const fields = read(task, 'stat').split(' ');
      const switches = read(task, 'status').match(/ctxt_switches.*/g);
      return [{ state: fields[2], ticks: Number(fields[13]) + Number(fields[14]), switches }];
    } catch {
      // Some other thread has just ended.
      return [];
    }
  });
}

/** The kernel lists a thread for a moment after it has been joined. */
async function noAdapterThreads() {
  while (adapterThreads().length > 0) await delay(1);
}

describe('the embedded device', function () {
  this.timeout(20_000);
  let counters, progress, owner, driver, link;

  beforeEach(() => {
    counters = new Counters();
    progress = new Progress(counters);
    owner = openEmbeddedDevice(progress);
    const device = openEmbeddedDevice(progress);
    driver = new DeviceDriver(device, { progress, counters }, 'test');
    link = driver.linkTo(device.connect(owner.address), 0);
  });

  afterEach(async () => {
    driver.close();
    owner.close();
    progress.doorbellSegment.close();
    await noAdapterThreads();
  });

  /** Runs one copy, and returns the status under which it was counted. */
  function copy(verb, key, local, from = 0, to = local.byteLength) {
    const before = counters.snapshot();
    let succeeded;
    link[verb](key, local, from, to, (result) => (succeeded = result));
    progress.wait({ isMet: () => succeeded !== undefined });
    const [name] = Object.entries(counters.snapshot()).find(
      ([name, count]) => name.startsWith('test_work_') && count !== before[name],
    );
    expect(succeeded).to.equal(name === 'test_work_ok');
    return name.replace('test_work_', '');
  }

  it('reads and writes the range that it is given, and no other byte', () => {
    const remote = filled(12, 1).subarray(2, 10);
    const { key } = owner.register(remote, ['read', 'write']);
    const local = filled(8, 2);
    expect([copy('get', key, local, 1, 3), copy('put', key, local, 5, 8)]).to.eql(['ok', 'ok']);
    expect([...local]).to.eql([2, 1, 1, 2, 2, 2, 2, 2]);
    expect([...new Uint8Array(remote.buffer)]).to.eql([1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1]);
    expect(link.offloads).to.equal(true);
  });

  it('refuses a bad key, a stale key, a bad range and the wrong access, and moves nothing', () => {
    const [remote, local] = [filled(64, 1), filled(128, 2)];
    const stale = owner.register(remote, ['read', 'write']);
    stale.deregister();
    const { key } = owner.register(remote, ['read', 'write']);
    const [slot, serial] = key;
    expect(slot).to.equal(stale.key[0]);
    const badKeys = [stale.key, [slot, serial + 1], [9, 0], [2 ** 40, serial], [-1, NaN], []];
    for (const verb of ['get', 'put']) {
      for (const bad of badKeys) expect(copy(verb, bad, local, 0, 8)).to.equal('bad_key');
      for (const range of [
        [0, 65],
        [64, 65],
        [8, 4],
        [-1, 4],
        [0.5, 1.5],
        [0, 2 ** 53],
      ]) {
        expect(copy(verb, key, local, ...range)).to.equal('bad_range');
      }
      expect(copy(verb, key, local.subarray(0, 8), 0, 9)).to.equal('bad_range');
    }
    expect(copy('put', owner.register(remote, ['read']).key, local, 0, 8)).to.equal('bad_access');
    expect(copy('get', owner.register(remote, ['write']).key, local, 0, 8)).to.equal('bad_access');
    expect(isAll(remote, 1) && isAll(local, 2)).to.equal(true);
    expect(copy('get', key, local, 0, 64)).to.equal('ok');
  });

  it('exposes only the bytes and the access that the PML asks for', () => {
    const exposing = new DeviceDriver(owner, { progress, counters }, 'owner').linkTo({}, 0);
    const { key, close } = exposing.expose(new Int32Array(8), 'read', 6);
    const local = filled(8, 1);
    expect(copy('get', key, local, 0, 6)).to.equal('ok');
    expect(copy('get', key, local, 0, 7)).to.equal('bad_range');
    expect(copy('put', key, local, 0, 6)).to.equal('bad_access');
    close();
    expect(copy('get', key, local, 0, 6)).to.equal('bad_key');
  });

  it('takes no buffer that it cannot pin', () => {
    const resizable = new Uint8Array(new ArrayBuffer(64, { maxByteLength: 64 }));
    expect(link.expose(resizable, 'read', 64)).to.equal(undefined);
    const { key } = owner.register(filled(64, 1), ['read']);
    expect(copy('get', key, resizable)).to.equal('no_resources');
  });

  it('keeps the memory of buffers that are transferred and collected meanwhile', () => {
    const drop = ({ buffer }) => void structuredClone(buffer, { transfer: [buffer] });
    const [source, target, result] = [5, 0, 0].map((value) => filled(40 << 20, value));
    const { key } = owner.register(target, ['read', 'write']);
    drop(target);
    let succeeded;
    // Work ahead of it keeps the thread from the source until that has been collected.
    for (let ahead = 0; ahead < 8; ahead++) link.put(key, result, 0, result.length, () => {});
    link.put(key, source, 0, source.length, (outcome) => (succeeded = outcome));
    drop(source);
    collectGarbage();
    expect([copy('get', key, result), succeeded, isAll(result, 5)]).to.eql(['ok', true, true]);
  });

  it('declines regions beyond its table, and has room again after one goes', () => {
    const buffer = filled(8, 0);
    const exposures = Array.from({ length: 4096 }, () => link.expose(buffer, 'read', 8));
    expect(exposures).not.to.include(undefined);
    expect(link.expose(buffer, 'read', 8)).to.equal(undefined);
    exposures[77].close();
    expect(link.expose(buffer, 'read', 8)).to.have.property('key');
  });

  it('completes more work than its queue holds, and is polled only meanwhile', () => {
    const [remote, local] = [filled(1000, 1), filled(1000, 0)];
    const { key } = owner.register(remote, ['read']);
    let completed = 0;
    expect(progress.pollers).to.eql([]);
    for (let at = 0; at < 1000; at++) link.get(key, local, at, at + 1, (ok) => (completed += ok));
    expect(progress.pollers).to.eql([driver]);
    progress.wait({ isMet: () => completed === 1000 });
    expect(isAll(local, 1)).to.equal(true);
    expect(progress.pollers).to.eql([]);
  });

  it('rings the doorbell on completion', async () => {
    const { key } = owner.register(filled(32 << 20, 1), ['read']);
    const timeLimit = setTimeout(() => {}, 20_000);
    // The event loop has no other way to learn of it.
    const succeeded = await new Promise((done) =>
      link.get(key, filled(32 << 20, 0), 0, 32 << 20, done),
    );
    clearTimeout(timeLimit);
    expect(succeeded).to.equal(true);
  });

  it('starts its thread at the first work, and that uses no CPU when idle', async () => {
    const { key } = owner.register(filled(8, 1), ['read']);
    expect(adapterThreads()).to.eql([]);
    copy('get', key, filled(8, 0));
    while (adapterThreads()[0].state !== 'S') await delay(1);
    await delay(20);
    const asleep = adapterThreads();
    await delay(200);
    expect(adapterThreads()).to.eql(asleep).and.have.length(1);
  });

  it('lets nothing but the addon write or forge a table', () => {
    const { fd } = owner.address.regions;
    expect(() => writeSync(fd, 'x')).to.throw('EPERM');
    expect(() => native().mapFile(fd, 0, 64)).to.throw('mmap');
    const adapter = addon().createAdapter(progress.doorbellSegment.fd);
    const forged = native().createMemoryFile(fstatSync(fd).size);
    expect(() => adapter.attach(forged)).to.throw('region table');
    closeSync(forged);
    adapter.close();
  });

  it('throws on each wrong argument to the addon, and on any call after close', () => {
    const adapter = addon().createAdapter(progress.doorbellSegment.fd);
    const view = filled(64, 0).subarray(8, 16);
    const key = adapter.register(view, 3);
    const post = [adapter.attach(adapter.regionsFd), ...key, 1, view, 0, 8];
    const calls = { register: [view, 3], deregister: key, attach: [adapter.regionsFd], post };
    for (const [name, args] of Object.entries(calls)) {
      for (const at of args.keys()) {
        for (const wrong of [undefined, 'text', -1, 1.5, NaN, {}, 1n, 2 ** 64]) {
          expect(() => adapter[name](...args.with(at, wrong)), `${name} ${at}`).to.throw();
        }
      }
    }
    for (const [at, wrong] of [
      [0, 1],
      [3, 3],
      [5, 1],
      [6, 9],
    ]) {
      expect(() => adapter.post(...post.with(at, wrong))).to.throw(RangeError);
    }
    expect(adapter.post(...post)).to.equal(true);
    adapter.close();
    for (const [name, args] of Object.entries({ ...calls, reap: [], close: [] })) {
      expect(() => adapter[name](...args)).to.throw('closed');
    }
  });

  it('ends the thread and the keys of a worker that is terminated in mid-copy', async () => {
    const { key } = owner.register(filled(16 << 20, 1), ['read']);
    const plugin = new URL('../../../dist/plugin.js', import.meta.url).href;
    const worker = new Worker(
      `const { parentPort, workerData: { plugin, fd, address, key } } = require('node:worker_threads');
       import(plugin).then(({ openEmbeddedDevice }) => {
         const device = openEmbeddedDevice({ doorbellSegment: { fd } });
         const local = new Uint8Array(16 << 20);
         const work = { opcode: 'read', endpoint: device.connect(address), key, local, from: 0, to: local.length };
         parentPort.on('message', () => {
           for (let count = 0; count < device.depth; count++) device.post(work);
           parentPort.postMessage('posted');
         });
         parentPort.postMessage([device.address, device.register(new Uint8Array(8), ['read']).key]);
       });`,
      {
        eval: true,
        execArgv: [],
        workerData: { plugin, fd: progress.doorbellSegment.fd, address: owner.address, key },
      },
    );
    const [[address, workerKey]] = await once(worker, 'message');
    link = driver.linkTo(owner.connect(address), 0);
    expect(copy('get', workerKey, filled(8, 0))).to.equal('ok');
    worker.postMessage('post');
    await once(worker, 'message');
    while (adapterThreads().length < 2) await delay(1);
    await worker.terminate();
    while (adapterThreads().length > 1) await delay(1);
    expect(copy('get', workerKey, filled(8, 0))).to.equal('bad_key');
  });
});
