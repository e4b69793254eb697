// Each rank computes a block and passes it to the next rank of a ring, tile by tile, with Gravel.
// One handshake serves all the tiles, and each travels while the next is computed.
// tsmpi run -n 4 examples/pipeline.ts --length 1000000 --tiles 16 --rounds 20
import { parseArgs } from 'node:util';
import { counters, init, LAND, type Request, wtime } from 'tsmpi';
import { Gravel } from 'tsmpi/gravel';
import { readOnRoot, wholeNumber } from './common/command-line.js';
import { partition } from './common/partition.js';

const USAGE = 'tsmpi run examples/pipeline.ts [--length N] [--tiles N] [--rounds N]';

const world = await init();
const { length, tiles, rounds } = readOnRoot(world, USAGE, () => {
  const { values } = parseArgs({
    options: {
      length: { type: 'string', default: '1000000' },
      tiles: { type: 'string', default: '16' },
      rounds: { type: 'string', default: '20' },
    },
  });
  return {
    length: wholeNumber('--length', values.length, 1),
    tiles: wholeNumber('--tiles', values.tiles, 1),
    rounds: wholeNumber('--rounds', values.rounds, 0),
  };
});

const { rank, size } = world;
const [left, right] = [(rank + size - 1) % size, (rank + 1) % size];
const { counts, offsets } = partition(length, tiles);
// It forgets nothing of its input, so a tile that went astray shows in the last round too.
const step = (value: number): number => value + Math.sqrt(value + 1);
const blockOf = (owner: number): Float64Array =>
  Float64Array.from({ length }, (_, index) => owner * length + index);

const gravel = Gravel.open(world);
let block = gravel.register(blockOf(rank));
let incoming = gravel.register<Float64Array>(new Float64Array(length));
// The outgoing block never exists as a whole.
const spares = [0, 1].map(() => gravel.register(new Float64Array(counts[0])));
const puts: (Request<void> | undefined)[] = [];

world.barrier();
const start = wtime();
for (let round = 0; round < rounds; round++) {
  const arrival = gravel.postReceiveBuffer(incoming, left);
  const target = gravel.waitReceiveBuffer(right);
  for (const [index, count] of counts.entries()) {
    const [from, turn] = [offsets[index], index % 2];
    const tile = spares[turn];
    puts[turn]?.wait();
    for (let cell = 0; cell < count; cell++) tile[cell] = step(block[from + cell]);
    puts[turn] = target.iput(tile.subarray(0, count));
  }
  target.finish();
  arrival.wait();
  [block, incoming] = [incoming, block];
}
const seconds = wtime() - start;

// This block began `rounds` places to the left.
let expected = blockOf((rank + size - (rounds % size)) % size);
for (let round = 0; round < rounds; round++) expected = expected.map(step);
const isRight = Uint8Array.of(Number(block.every((value, index) => value === expected[index])));
world.allreduce(isRight, isRight, LAND);

if (rank === 0) {
  const { gravel_announcements: handshakes, gravel_puts: putCount } = counters();
  console.log(`Pipeline: ${length} cells in ${tiles} tiles, ${rounds} rounds, ranks: ${size}`);
  console.log(`Each rank     ${handshakes} handshakes, ${putCount} puts`);
  console.log(`Verification  ${isRight[0] ? 'successful' : 'failed'}`);
  console.log(`Time          ${seconds.toFixed(3)} s`);
  if (!isRight[0]) process.exitCode = 1;
}
