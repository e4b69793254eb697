import { closeSync } from 'node:fs';
import { expect } from 'chai';
import { native, nativePins } from '../../framework/native/binding.ts';
import { kernelId } from '../../framework/native/kernels.ts';
import { everyEntry } from './entries.js';

describe('the addon', () => {
  const addon = native();
  const bytes = (length) => new Uint8Array(length);

  it('maps one file twice onto the same memory, past 4 GiB', () => {
    const offset = 2 ** 32 + addon.pageSize();
    const fd = addon.createMemoryFile(offset + 64);
    const [first, second] = [0, 1].map(() => new Uint8Array(addon.mapFile(fd, offset, 64)));
    const low = new Uint8Array(addon.mapFile(fd, addon.pageSize(), 64));
    expect(() => addon.mapFile(fd, offset, 65)).to.throw(RangeError);
    closeSync(fd);
    first[63] = 7;
    expect([second[63], low[63]]).to.deep.equal([7, 0]);
  });

  it('commits and discards only within a file', () => {
    const page = addon.pageSize();
    const fd = addon.createMemoryFile(page);
    for (const entry of [addon.commitRange, addon.discardRange]) {
      entry(fd, 0, page);
      expect(() => entry(fd, page, page)).to.throw('outside the file');
    }
    closeSync(fd);
  });

  it('refuses ranges outside a view, even inside its buffer', () => {
    const view = bytes(64).subarray(8, 16);
    for (const [offset, length] of [
      [0, 9],
      [1, 8],
      [9, 0],
      [2 ** 53, 1],
    ]) {
      expect(() => addon.copy(view, offset, bytes(64), 0, length)).to.throw();
      expect(() => addon.copy(bytes(64), 0, view, offset, length)).to.throw();
      expect(() => addon.readProcess(process.pid, 0, view, offset, length)).to.throw();
    }
  });

  it('sees no bytes in a detached array', () => {
    const array = bytes(128);
    structuredClone(array.buffer, { transfer: [array.buffer] });
    expect(() => addon.copy(array, 0, bytes(8), 0, 8)).to.throw(RangeError);
  });

  it('refuses operands that do not fit a kernel', () => {
    const sumOfDoubles = kernelId(0, 10);
    const doubles = new Float64Array(8);
    const odd = bytes(65).subarray(1);
    expect(() => addon.combine(sumOfDoubles, doubles, new Float64Array(7), doubles)).to.throw(
      'length',
    );
    expect(() => addon.combine(sumOfDoubles, odd, doubles, doubles)).to.throw('aligned');
    const [low, high] = [doubles.subarray(0, 4), doubles.subarray(1, 5)];
    expect(() => addon.combine(sumOfDoubles, low, low, high)).to.throw('overlaps');
    for (const id of [kernelId(4, 10), kernelId(12, 0), kernelId(0, 11), 3 << 16]) {
      expect(() => addon.combine(id, doubles, doubles, doubles)).to.throw('no such kernel');
    }
  });

  it('throws on wrong arguments to every entry that takes any', () => {
    const takesNone = [
      'pageSize',
      'kernels',
      'nextFragment',
      'getAffinity',
      'yieldCpu',
      'currentCpu',
      'openPipe',
      'openTerminal',
      'widestInstructionSet',
      'isLastLevelCacheInclusive',
      'isEventLoopAlive',
      'collectGarbage',
    ];
    const entries = Object.entries({ ...everyEntry, ...nativePins() });
    for (const [name, entry] of entries.filter(([name]) => !takesNone.includes(name))) {
      for (const wrong of [undefined, null, 'text', -1, 1.5, NaN, {}, 1n]) {
        expect(() => entry(...Array(6).fill(wrong)), `${name}(${String(wrong)})`).to.throw();
      }
    }
  });
});
