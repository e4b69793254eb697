import { expect } from 'chai';
import { shareBytes } from '../../framework/memory/overlap.ts';
import { bytesOf, copyInto, formOf, spanOf, Strided } from '../../framework/memory/strided.ts';
import { strided, toRead, toWrite } from '../../framework/mpi/strided-view.ts';
import { indexesOf } from '../../framework/testing/shapes.ts';
import { Random } from '../../scripts/stress/random.ts';

const TYPES = [Uint8Array, Int16Array, Float32Array, Float64Array];
const BYTES = 1024;

/** Options of any kind, which may leave an array of `length` or name an element twice. */
function anyOptions(random, length) {
  const shape = Array.from({ length: random.below(5) }, () => 1 + random.below(4));
  const stride = shape.map(() => random.pick([1, 1, 2, 4, random.below(41) - 20]));
  return { shape, stride, offset: random.below(length) };
}

function viewOf(random, array, accepts = () => true) {
  for (;;) {
    const options = anyOptions(random, array.length);
    const indexes = indexesOf(options);
    const fits = indexes.every((index) => index >= 0 && index < array.length);
    if (fits && accepts(indexes)) return { view: strided(array, options), indexes };
  }
}

const areDistinct = (indexes) => new Set(indexes).size === indexes.length;

function refuses(action) {
  try {
    action();
    return false;
  } catch (error) {
    expect(error.code).to.equal('ERR_BUFFER');
    return true;
  }
}

describe('random strided views, against lists of their indexes', () => {
  it('are refused exactly if they leave their array', () => {
    const random = new Random(1);
    const verdicts = new Set();
    for (let trial = 0; trial < 2000; trial++) {
      const options = anyOptions(random, 40);
      const leaves = indexesOf(options).some((index) => index < 0 || index >= 40);
      const isRefused = refuses(() => strided(new Int16Array(40), options));
      expect(isRefused, JSON.stringify(options)).to.equal(leaves);
      verdicts.add(leaves);
    }
    expect(verdicts.size).to.equal(2);
  });

  it('may be written exactly if they name no element twice', () => {
    const random = new Random(2);
    const verdicts = new Set();
    for (let trial = 0; trial < 3000; trial++) {
      const { view, indexes } = viewOf(random, new (random.pick(TYPES))(200));
      const isRefused = refuses(() => toWrite(view, 'it'));
      expect(isRefused, `${view.shape} by ${view.stride}`).to.equal(!areDistinct(indexes));
      verdicts.add(isRefused);
    }
    expect(verdicts.size).to.equal(2);
  });

  it('overlap each other exactly if they share a byte, whatever their types', () => {
    const random = new Random(3);
    const buffer = new ArrayBuffer(256);
    const verdicts = new Set();
    for (let trial = 0; trial < 3000; trial++) {
      const [a, b] = [0, 1].map(() => {
        const { view, indexes } = viewOf(random, new (random.pick(TYPES))(buffer));
        const unit = view.data.BYTES_PER_ELEMENT;
        const bytes = indexes.flatMap((at) =>
          Array.from({ length: unit }, (_, i) => at * unit + i),
        );
        return { elements: toRead(view, 'it'), bytes: new Set(bytes) };
      });
      const doShare = [...a.bytes].some((byte) => b.bytes.has(byte));
      expect(shareBytes(a.elements, b.elements), `trial ${trial}`).to.equal(doShare);
      verdicts.add(doShare);
    }
    expect(verdicts.size).to.equal(2);
  });

  it('copy into each other element by element, and touch nothing else', () => {
    const random = new Random(4);
    for (let trial = 0; trial < 1500; trial++) {
      const type = random.pick(TYPES);
      const length = BYTES / type.BYTES_PER_ELEMENT;
      const from = type.from({ length }, (_, index) => 1 + (index % 250));
      const [to, wanted] = [new type(length), new type(length)];
      const [source, target] = [viewOf(random, from), viewOf(random, to, areDistinct)];
      const [reads, writes] = [toRead(source.view, 'it'), toWrite(target.view, 'it')];
      copyInto(writes, spanOf(reads), 0, formOf(reads), Math.min(bytesOf(reads), bytesOf(writes)));
      target.indexes
        .slice(0, source.indexes.length)
        .forEach((index, at) => (wanted[index] = from[source.indexes[at]]));
      expect(to.join(), `trial ${trial}`).to.equal(wanted.join());
    }
  });

  it('are read in pieces that may end within an element', () => {
    const random = new Random(5);
    const array = Float64Array.from({ length: 128 }, (_, index) => Math.sqrt(index));
    for (let trial = 0; trial < 500; trial++) {
      const { view, indexes } = viewOf(random, array);
      const elements = toRead(view, 'it');
      if (!(elements instanceof Strided)) continue;
      const packed = new Float64Array(indexes.length);
      for (let at = 0, bytes; at < elements.bytes; at += bytes) {
        bytes = Math.min(1 + random.below(50), elements.bytes - at);
        elements.read(at, packed, at, bytes);
      }
      expect([...packed]).to.deep.equal(indexes.map((index) => array[index]));
    }
  });
});
