import { deepStrictEqual } from 'node:assert';
import { expect } from 'chai';
import fc from 'fast-check';
import { isSmallPlainData } from '../../framework/mpi/plain-data.ts';
import { decode, encode } from '../../framework/mpi/serialization.ts';

const copyOf = (value) => decode(encode(value), 0);

describe('small plain data', () => {
  it('is copied as structuredClone does, whichever encoding it gets', () => {
    const values = fc.anything({
      maxDepth: 2,
      maxKeys: 4,
      stringUnit: fc.oneof(fc.string({ maxLength: 2 }), fc.constantFrom('é', '\0', '€', '\ud800')),
      withSparseArray: true,
      withNullPrototype: true,
      withBoxedValues: true,
    });
    const plainness = new Set();
    const isCopied = (value) => {
      plainness.add(isSmallPlainData(value));
      deepStrictEqual(copyOf(value), structuredClone(value));
    };
    fc.assert(fc.property(values, isCopied), { seed: 1, numRuns: 2000 });
    expect([...plainness]).to.have.members([true, false]);
  });

  it('goes as JSON, and may have a key named __proto__', () => {
    const text = '{"id":1,"__proto__":[0.5,null,"é"]}';
    expect(Buffer.from(encode(JSON.parse(text))).toString('latin1', 1)).to.equal(text);
    deepStrictEqual(copyOf(JSON.parse(text)), JSON.parse(text));
  });

  const twice = {};
  const unlikeJson = {
    'a negative zero': [-0],
    'an undefined property': { a: undefined },
    'an object that is reached twice': [twice, twice],
    'an array with a hole and a named key': Object.assign(Array(1), { name: 1 }),
    'a hidden toJSON': Object.defineProperty({}, 'toJSON', { value: () => 1 }),
    'a proxy': new Proxy({}, {}),
    'a long array': Array(100).fill(1),
  };
  for (const [name, value] of Object.entries(unlikeJson)) {
    it(`is not ${name}`, () => expect(isSmallPlainData(value)).to.equal(false));
  }

  it('calls a getter once', () => {
    let calls = 0;
    const counter = {
      get next() {
        return ++calls;
      },
    };
    expect(copyOf(counter)).to.deep.equal({ next: 1 });
    expect(calls).to.equal(1);
  });

  it('is not mistaken for other bytes that begin alike', () => {
    for (const bytes of [Uint8Array.of(0xfe), new Uint8Array(1 << 20).fill(0xfe)]) {
      expect(() => decode(bytes, 3)).to.throw('from rank 3 is not a value');
    }
  });
});
