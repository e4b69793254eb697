import { MessageChannel } from 'node:worker_threads';
import { expect } from 'chai';
import { decode, encode } from '../../framework/mpi/serialization.ts';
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
});
