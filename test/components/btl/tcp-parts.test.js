import { expect } from 'chai';
import { InterfaceChoice, nearestFirst, Socket } from 'tsmpi/plugin';
import { FrameReader } from '../../../components/btl/tcp/reader.ts';
import { FrameWriter } from '../../../components/btl/tcp/writer.ts';

const LIMIT = 2000;
const PUT = 256;

function randomFrom(seed) {
  return (below) => (seed = (Math.imul(seed, 1103515245) + 12345) >>> 1) % below;
}

/** A socket that takes and gives as few bytes at a time as `portion` says. */
function pipe(portion) {
  const queue = [];
  const take = (bytes) => {
    const count = Math.min(bytes.length, portion());
    queue.push(...bytes.slice(0, count));
    return count || Socket.AGAIN;
  };
  return {
    queue,
    send: (from, at, bytes) => take(from.subarray(at, at + bytes)),
    sendFramed: (header, from, at, bytes, zeros) =>
      take([...header, ...from.subarray(at, at + bytes), ...Array(zeros).fill(0)]),
    setLowWater() {},
    receive(into, at, bytes) {
      const part = queue.splice(0, Math.min(bytes, portion()));
      into.set(part, at);
      return part.length || Socket.AGAIN;
    },
  };
}

function readerFor(targets) {
  const fragments = [];
  const onFragment = (kind, a, b, c, region, at, bytes) =>
    fragments.push([kind, a, b, c, at % 8, region.bytes.slice(at, at + bytes).join()]);
  return { fragments, reader: new FrameReader(LIMIT, { onFragment }, targets) };
}

describe("btl/tcp's frames", () => {
  it('never make the reader wait for more than a put has promised', () => {
    const buffer = new Uint8Array(1 << 20);
    const { reader } = readerFor(new Map([[5, { buffer, bytes: buffer.length }]]));
    let header = Int32Array.of(PUT, buffer.length, 5, 0, 0, 0);
    let left = buffer.length;
    const marks = [];
    const socket = {
      setLowWater: (bytes) => marks.push({ bytes, left }),
      receive(into, at, bytes) {
        const count = header?.byteLength ?? Math.min(bytes, left, 50_000);
        if (header === undefined) left -= count;
        else into.set(new Uint8Array(header.buffer), at);
        header = undefined;
        return count || Socket.AGAIN;
      },
    };
    while (left > 0) reader.read(socket);
    expect(marks[0].bytes).to.be.above(50_000);
    expect(marks.filter(({ bytes, left }) => bytes > Math.max(left, 1))).to.deep.equal([]);
    expect(marks.at(-1)).to.deep.equal({ bytes: 1, left: 0 });
  });

  it('arrive whole and aligned wherever the stream is cut', () => {
    for (let seed = 1; seed <= 6; seed++) {
      const random = randomFrom(seed);
      const socket = pipe(() => (random(7) < 3 ? random(31) : random(3001)));
      const source = Uint8Array.from({ length: 40_000 }, () => random(251));
      const buffer = new Uint8Array(source.length);
      const { fragments, reader } = readerFor(new Map([[5, { buffer, bytes: buffer.length }]]));
      const writer = new FrameWriter({ onBlocked() {}, onBacklog() {} });
      writer.attach(socket);
      const expected = [];
      const outcomes = [];
      for (let index = 0; index < 40; index++) {
        const [offset, bytes] = [random(999), random(LIMIT + 1)];
        while (!writer.send(index, -1, 2, index, source, offset, bytes)) writer.resume();
        expected.push([index, -1, 2, index, 0, source.subarray(offset, offset + bytes).join()]);
        const [next, end] = [Math.max(index * 1001 - 39, 0), index * 1001 + 961 + +(index < 39)];
        writer.put({ key: 5, buffer: source, next, end, done: (ok) => outcomes.push(ok) });
        reader.read(socket);
      }
      while (!writer.isIdle) writer.resume();
      while (socket.queue.length > 0) reader.read(socket);
      expect(fragments).to.deep.equal(expected);
      expect(outcomes).to.deep.equal(Array(40).fill(true));
      expect(Buffer.compare(buffer, source)).to.equal(0);
    }
  });

  const MALFORMED = {
    'a length above the limit': [0, LIMIT + 1, 0, 0, 0],
    'a negative length': [0, -8, 0, 0, 0],
    'an unknown kind': [PUT + 1, 0, 0, 0, 0],
    'a put to no buffer': [PUT, 8, 6, 0, 0],
    'a put past the end': [PUT, 8, 5, 0, 9],
    'a put before the start': [PUT, 8, 5, 0, -1],
    'a put of negative length': [PUT, -8, 5, 0, 8],
  };
  for (const [name, header] of Object.entries(MALFORMED)) {
    it(`end at ${name}`, () => {
      const buffer = new Uint8Array(32);
      const { fragments, reader } = readerFor(new Map([[5, { buffer, bytes: 16 }]]));
      const socket = pipe(() => Infinity);
      socket.queue.push(...new Uint8Array(Int32Array.of(...header, 0, -1, -1).buffer));
      reader.read(socket);
      expect(reader.fault).to.match(/malformed|outside/);
      expect([fragments, buffer.some(Boolean)]).to.deep.equal([[], false]);
    });
  }
});

describe('the choice of interfaces', () => {
  const ALL = [
    { name: 'lo', host: '127.0.0.1', subnet: '127.0.0.1/8', isLoopback: true },
    { name: 'eth0', host: '10.1.0.7', subnet: '10.1.0.7/16', isLoopback: false },
    { name: 'docker0', host: '172.17.0.1', subnet: '172.17.0.1/16', isLoopback: false },
    { name: 'ib0', host: 'fd00::7', subnet: 'fd00::7/64', isLoopback: false },
  ];
  const chosen = (if_include, if_exclude) =>
    new InterfaceChoice('btl_tcp', { if_include, if_exclude })
      .addresses(ALL)
      .map(({ name }) => name);

  it('goes by name or subnet', () => {
    expect(chosen('', '')).to.deep.equal(['eth0', 'docker0', 'ib0']);
    expect(chosen('lo, fd00::/16', '')).to.deep.equal(['lo', 'ib0']);
    expect(chosen('', 'docker0,10.0.0.0/8')).to.deep.equal(['ib0']);
  });

  it('names what is wrong with a list', () => {
    expect(() => chosen('eth0', 'ib0')).to.throw('both set');
    expect(() => chosen('eth9', '')).to.throw('eth0 (10.1.0.7/16)');
    for (const item of ['10.1.0.0/33', '10.1.0.7', 'eth0/8']) {
      expect(() => chosen(item, '')).to.throw(`btl_tcp_if_include has "${item}"`);
    }
  });

  it('tries a shared subnet first, and an address of its own last', () => {
    const theirs = ['172.17.0.1', '10.2.0.8', '10.1.0.8'].map((host) => ({ host, port: 1 }));
    expect(nearestFirst(theirs, ALL)).to.deep.equal(theirs.toReversed());
  });
});
