import assert from 'node:assert';
import { MessageChannel } from 'node:worker_threads';
import { serialize } from 'node:v8';
import { expect } from 'chai';
import fc from 'fast-check';
import { decode, encode } from '../../framework/mpi/serialization.ts';
import { arrivesWhole } from '../../framework/mpi/wire-survey.ts';
import { expectError } from '../support/ranks.js';

const copyOf = (value) => decode(encode(value), 0);

describe('an encoded value', () => {
  it("holds a Buffer's own bytes, and nothing else of Node's pool", () => {
    const [secret, text] = [Buffer.from('a secret'), Buffer.from('abc')];
    expect(text.buffer.byteLength).to.be.above(secret.length + text.length);
    const encoded = Buffer.from(encode({ deep: [new Map([[1, text]])] }));
    expect(encoded.length).to.be.below(100);
    expect(encoded.includes(secret)).to.equal(false);
    expect(copyOf(text)).to.deep.equal(Uint8Array.of(97, 98, 99));
  });

  it('keeps the identity of views, and the buffer that they share', () => {
    const whole = Float64Array.of(1, 2, 3, 4);
    const text = Buffer.from('abc');
    const value = [whole, whole.subarray(1, 3), new DataView(whole.buffer, 3, 5), text, text];
    const [all, part, view, first, second, buffer] = copyOf([...value, whole.buffer]);
    expect([all, part]).to.deep.equal(value.slice(0, 2));
    expect([view.constructor, view.byteOffset, view.byteLength]).to.deep.equal([DataView, 3, 5]);
    for (const each of [all, part, view]) expect(each.buffer).to.equal(buffer);
    expect(first).to.equal(second);
  });

  it('cannot hold shared or detached memory, or an object of the host', () => {
    const detached = new Uint8Array(8);
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    const shared = new SharedArrayBuffer(8);
    const { port1 } = new MessageChannel();
    for (const value of [detached, new Int8Array(shared), Buffer.from(shared, 1), port1]) {
      expectError('ERR_BUFFER', () => encode({ value }));
    }
    port1.close();
  });

  it('cannot hold a WebAssembly module, which V8 would leave out', () => {
    const module = new WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0));
    for (const value of [module, [module, 1], { module, again: module }, new Map([[1, module]])]) {
      expectError('ERR_BUFFER', () => encode(value), 'WebAssembly.Module');
    }
  });

  const NESTINGS = {
    objects: [(next) => ({ next }), ({ next }) => next],
    arrays: [(next) => [next], ([next]) => next],
    maps: [(next) => new Map([[next, 1]]), (map) => [...map.keys()][0]],
    sets: [(next) => new Set([next]), ([next]) => next],
    'tagged objects': [(next) => ({ next, [Symbol.toStringTag]: 'Tagged' }), ({ next }) => next],
    causes: [(cause) => new Error('outer', { cause }), ({ cause }) => cause],
  };
  for (const [name, [wrap, unwrap]] of Object.entries(NESTINGS)) {
    it(`may be any depth of ${name}`, () => {
      for (const depth of [99, 100, 101, 102, 2500, 20_000]) {
        let value = 'end';
        for (let level = 0; level < depth; level++) value = wrap(value);
        let copy = copyOf(value);
        for (let level = 0; level < depth; level++) copy = unwrap(copy);
        expect(copy).to.equal('end');
      }
    });
  }

  it("keeps an error's class, name, code, stack and cause, wherever it lies", () => {
    const cause = Object.assign(new Error('inner'), { name: 'Odd', code: 7, retry() {} });
    const error = Object.assign(new TypeError('outer', { cause }), { code: 'E_MINE', errno: -2 });
    const [copy, again] = copyOf({ list: [error, new Set([error])] }).list;
    expect(copy)
      .to.be.instanceOf(TypeError)
      .and.to.equal([...again][0]);
    expect(copy).to.include({ message: 'outer', stack: error.stack });
    expect({ ...copy }).to.deep.equal({ code: 'E_MINE', errno: -2 });
    expect(copy.cause).to.include({ name: 'Odd', message: 'inner', code: 7 });
  });

  it('keeps the name and message of an abort', () => {
    const { reason } = AbortSignal.abort();
    expect(copyOf(reason)).to.include({ name: 'AbortError', message: reason.message });
  });

  const anything = fc.anything({
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
    withUnicodeString: true,
  });
  const odd = () => [/é/gu, /Ω/, new ArrayBuffer(3, { maxByteLength: 300 }), Object(5n)];

  it('is taken apart only if it must be', () => {
    const isWhole = (value) => encode([value, odd()])[0] === 0xff;
    fc.assert(fc.property(anything, isWhole), { seed: 1, numRuns: 500 });
    expect(arrivesWhole(serialize([new Error('any')]))).to.equal(false);
  });

  it('is the same whether or not it is taken apart', () => {
    const isSame = (value) => {
      const cycle = Object.assign([value, odd()], JSON.parse('{ "key": { "__proto__": 1 } }'));
      cycle.push(cycle);
      const [copy] = copyOf([cycle, new Error('any')]);
      expect(copy.pop()).to.equal(copy);
      cycle.pop();
      assert.deepStrictEqual(copy, copyOf(cycle));
    };
    fc.assert(fc.property(anything, isSame), { seed: 2, numRuns: 300 });
  });
});
