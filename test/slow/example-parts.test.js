import { join } from 'node:path';
import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import { register } from 'tsx/esm/api';
import { project } from '../support/command.js';
import { countingByName, sum } from '../support/totals.js';

// The slow suite has no loader for TypeScript.
const unregister = register();
const { CLASSES, isVerified } = await import('../../examples/cg/classes.ts');
const { CgSolver } = await import('../../examples/cg/solver.ts');
const { HeatSolver } = await import('../../examples/heat/solver.ts');
const { countShare, merge } = await import('../../examples/words/tally.ts');
const { inspectFile } = await import('../../examples/words/text-file.ts');
await unregister();

const LINE = "__proto__ constructor, Café cafe\u0301 don't DON’T\r\nहिन्दी 𠮷野家。ΟΔΟΣ 上ਠ😀a_1 ";
const WORDS_OF_LINE = [
  ...['__proto__', 'constructor', 'हिन्दी', '𠮷野家', 'οδος', '上ਠ', 'a_1'].map((word) => [word, 1]),
  ['café', 2],
  ["don't", 2],
];
const ENCODERS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
};

function onEachSize(world, action) {
  for (let size = 1; size <= world.size; size++) {
    const comm = world.split(world.rank < size ? 0 : undefined);
    if (comm !== undefined) action(comm);
  }
}

function serialHeat({ rows, columns, initial }, steps) {
  const inside = (grid) => grid.slice(1, -1).flatMap((row) => row.slice(1, -1));
  let grid = Array.from({ length: rows + 2 }, (_, y) =>
    Array.from({ length: columns + 2 }, (_, x) => initial(y - 1, x - 1)),
  );
  let old = grid;
  for (let step = 0; step < steps; step++) {
    old = grid;
    grid = structuredClone(old);
    for (let y = 1; y <= rows; y++) {
      for (let x = 1; x <= columns; x++) {
        grid[y][x] = (old[y - 1][x] + old[y + 1][x] + old[y][x - 1] + old[y][x + 1]) / 4;
      }
    }
  }
  const [before, cells] = [inside(old), inside(grid)];
  return { cells, change: Math.max(...cells.map((cell, i) => Math.abs(cell - before[i]))) };
}

function expectSerialHeat(world, rows, columns, steps) {
  const plate = { rows, columns, initial: (row, column) => Math.sin(7 * row + 3 * column) };
  const { cells, change } = serialHeat(plate, steps);
  onEachSize(world, (comm) => {
    const solver = new HeatSolver(comm, plate);
    solver.advance(steps);
    expect(solver.largestChange()).to.equal(change);
    expect(solver.gather()).to.deep.equal(comm.rank === 0 ? Float64Array.from(cells) : undefined);
  });
}

function sharedFile(world, content) {
  const path = world.rank === 0 ? join(project({ text: content }), 'text') : undefined;
  return inspectFile(world.values.bcast(path));
}

describeOnRanks(
  import.meta.url,
  'the parts of the examples, on 1 to 5 ranks',
  // The ranks of a JavaScript program have no TypeScript loader of their own.
  { ranks: 5, timeout: 50, env: { NODE_OPTIONS: '--import tsx' } },
  {
    'heat equals a serial run bit for bit, with uneven tiles'(world) {
      expectSerialHeat(world, 23, 9, 31);
    },

    'heat runs with fewer rows than ranks'(world) {
      expectSerialHeat(world, 3, 4, 6);
      expectSerialHeat(world, 1, 1, 2);
    },

    'heat exchanges long rows and long columns'(world) {
      expectSerialHeat(world, 5, 2500, 3);
      expectSerialHeat(world, 2500, 3, 3);
    },

    'CG gives the published zeta of class S'(world) {
      onEachSize(world, (comm) => {
        const { zeta, residual } = new CgSolver(comm, CLASSES.S).run().at(-1);
        expect(zeta).to.be.closeTo(8.5971775078648, 1e-10);
        expect(residual).to.be.below(1e-12);
      });
    },

    'CG does not verify a zeta that is slightly off, or NaN'() {
      const verdicts = [0, 2e-10, -2e-10, NaN].map((error) =>
        isVerified(CLASSES.S, CLASSES.S.zeta + error),
      );
      expect(verdicts).to.deep.equal([true, false, false, false]);
    },

    'every rank counts a part of a single file'(world) {
      const file = sharedFile(world, LINE.repeat(500));
      const mine = countShare([file], world.rank, world.size);
      expect(mine.counts.get('__proto__')).to.be.within(99, 101);
      expect(world.values.allreduce(mine, merge).counts.get('__proto__')).to.equal(500);
    },

    'words are counted once wherever a file is cut, in each encoding'(world) {
      for (const [name, encode] of Object.entries(ENCODERS)) {
        const file = sharedFile(world, encode(LINE.trim()));
        for (const shares of [1, 2, 3, 7, file.bytes]) {
          const tallies = Array.from({ length: shares }, (_, i) => countShare([file], i, shares));
          expect(tallies.reduce(merge), `${name} in ${shares}`).to.deep.equal({
            counts: new Map(WORDS_OF_LINE),
            damaged: new Set(),
          });
        }
      }
    },

    'a word that is longer than a piece stays whole'(world) {
      const word = 'é'.repeat(20_000);
      const mine = countShare([sharedFile(world, `a ${word} a`)], world.rank, world.size);
      const { counts } = world.values.allreduce(mine, merge);
      expect(Object.fromEntries(counts)).to.deep.equal({ a: 2, [word]: 1 });
    },
  },
);

describeOnRanks(
  import.meta.url,
  'an example under pml/profile-guided',
  {
    ranks: 2,
    env: { NODE_OPTIONS: '--import tsx' },
    mca: { pml: 'profile-guided' },
  },
  {
    'CG sends by the protocol that the model chose'(world) {
      const moved = countingByName(world, () => new CgSolver(world, CLASSES.W).run());
      expect(sum(moved('pml_profile_guided_chosen_sends'))).to.be.above(0);
    },
  },
);
