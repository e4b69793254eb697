import assert from 'node:assert';
import { MessageChannel } from 'node:worker_threads';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import fc from 'fast-check';
import { decode, encode } from '../../framework/values/encoded.ts';
import { collectGarbage, expectError } from '../support/ranks.js';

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
      for (const depth of [63, 64, 65, 66, 128, 129, 2500, 20_000]) {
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
    stringUnit: fc.oneof(fc.string({ maxLength: 9 }), fc.constantFrom('é', '\0', '€', '\ud800')),
    withBigInt: true,
    withBoxedValues: true,
    withDate: true,
    withMap: true,
    withNullPrototype: true,
    withSet: true,
    withSparseArray: true,
    withTypedArray: true,
  });
  // Two invalid dates never compare as equal.
  const comparable = anything.filter((value) => !fc.stringify(value).includes('Date(NaN)'));

  it('is what structuredClone makes, at any depth', () => {
    const isCopied = (inner, depth) => {
      let value = inner;
      for (let level = 0; level < depth; level++) value = level % 3 ? [value, 1] : { value, level };
      assert.deepStrictEqual(copyOf(value), structuredClone(value));
    };
    const depths = fc.constantFrom(0, 0, 61, 62, 63, 64);
    fc.assert(fc.property(comparable, depths, isCopied), { seed: 1, numRuns: 2000 });
  });

  class Point {
    x = 1;
    toJSON() {}
  }
  const ODDITIES = {
    numbers: [-0, NaN, -1, 2 ** 31 - 1, 2 ** 31, 0.1, [-0, NaN, 2 ** 53], -(2n ** 80n)],
    'undefined beside holes': [{ a: undefined }, [undefined], Array(2), Array(2 ** 32 - 1)],
    'named keys of arrays': [[1], Array(1), [undefined]].map((to) => Object.assign(to, { a: 1 })),
    'long arrays, whatever they hold': [0.5, undefined, 'more items ]'].flatMap((value) => [
      Array(5000).fill(value),
      Array(5000).fill(value, 1),
      Object.assign(Array(5000).fill(value), { a: value }),
    ]),
    'inherited keys': JSON.parse('{ "__proto__": [1], "toString": 2, "": 3 }'),
    'keys that change': [{ a: 1, z: 2 }, { b: 1, z: 2 }, {}, { a: 3, z: 4 }, { z: 5 }, {}],
    'long strings': ['é'.repeat(33), 'x'.repeat(70_000), '€'.repeat(70_000), 'short'],
    instances: [new Point(), new (class {})(), new (class extends Array {})(1, 2)],
    "what is left to V8's serializer": [
      /é/gu,
      Object(5n),
      new ArrayBuffer(3, { maxByteLength: 9 }),
    ],
    'objects of another realm': runInNewContext(
      '[{ a: 1 }, {}, new Map([[1, 2]]), Int8Array.of(1)]',
    ),
  };
  for (const [name, value] of Object.entries(ODDITIES)) {
    it(`keeps ${name}`, () => assert.deepStrictEqual(copyOf(value), structuredClone(value)));
  }

  it('keeps cycles, and an object that is reached twice', () => {
    const twice = [{}, [], [1], new Date(0), /a/, new Map(), Buffer.from('a'), new Error('a')];
    const cycle = [twice, ...twice];
    cycle.push(cycle);
    const copy = copyOf(cycle);
    expect(copy.pop()).to.equal(copy);
    expect(copy.shift()).to.have.ordered.members(copy);
  });

  it('gives each large array a buffer of just its own, which can be transferred', () => {
    const lengths = [2 ** 14 - 1, 2 ** 14, 2 ** 14 + 3, 2 ** 20 + 1, 2 ** 21];
    const arrays = lengths.map((length) => new Uint8Array(length).map((_, i) => i + length));
    const copies = copyOf({ arrays, again: arrays[3].subarray(5) });
    expect(copies.again.buffer).to.equal(copies.arrays[3].buffer);
    expect(copies.arrays.map(({ buffer }) => buffer.byteLength)).to.deep.equal(lengths);
    const moved = copies.arrays.map((one) => structuredClone(one, { transfer: [one.buffer] }));
    copies.arrays = copies.again = undefined;
    collectGarbage();
    for (const length of lengths) copyOf(new Uint8Array(length).fill(7));
    copyOf(arrays.map((array) => array.map(() => 7)));
    assert.deepStrictEqual(moved, arrays);
  });

  it('cannot hold a function, a symbol, a proxy, a promise or a weak collection', () => {
    const named = Object.assign(Promise.resolve(), { name: 'own' });
    for (const value of [() => {}, Symbol(), new Proxy({}, {}), new Proxy([], {}), named]) {
      expectError('ERR_BUFFER', () => encode([value]), 'could not be cloned');
    }
    expectError('ERR_BUFFER', () => encode(new WeakRef({})), 'could not be cloned');
  });

  it('calls a getter once, which may encode too', () => {
    let calls = 0;
    const counter = {
      first: 'kept',
      get next() {
        return copyOf([++calls]);
      },
    };
    expect(copyOf([counter, new Error('any')])[0]).to.deep.equal({ first: 'kept', next: [1] });
    expect(calls).to.equal(1);
  });

  it('fails if a getter takes away an array that came before it', () => {
    const array = new Uint8Array(2 ** 16);
    const thief = {
      get theft() {
        return void structuredClone(array, { transfer: [array.buffer] });
      },
    };
    expectError('ERR_BUFFER', () => encode([array, thief]), 'detached');
  });

  it('is not mistaken for other bytes, nor for a part of itself', () => {
    const whole = encode({ list: [1.5, 'text', new Set([1])], array: new Uint8Array(3) });
    const parts = Array.from(whole, (_, length) => whole.slice(0, length));
    const others = [Uint8Array.of(...whole, 0), new Uint8Array(1 << 20).fill(whole[0])];
    for (const bytes of [...parts, ...others]) {
      expectError('ERR_MISMATCH', () => decode(bytes, 3), 'from rank 3 is not a value');
    }
  });
});
