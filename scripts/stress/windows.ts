import type { Communicator } from 'tsmpi';
import type { Actor } from './actor.js';
import { dataFor, expectSame, joined, TYPES } from './data.js';
import { Operand } from './operand.js';
import type { Random } from './random.js';

/** Each rank puts a block of its own into every window, and adds to one block that all share. */
export function useWindow(comm: Communicator, plan: Random, actor: Actor): void {
  const { rank, size } = comm;
  const { arrays, random } = actor;
  const [type, key] = [plan.pick(TYPES), plan.word()];
  const length = 1 + plan.size(actor.mostBytes / (size + 1) / type.BYTES_PER_ELEMENT);
  const byFences = plan.chance(0.4);
  const ranks = [...Array(size).keys()];
  const array = arrays.blank(type, (size + 1) * length).fill(0);
  const win = comm.window(array);

  function reach(target: number, access: () => void): void {
    actor.dawdle();
    if (!byFences) win.lock(target, { shared: random.chance(0.5) });
    access();
    if (!byFences) win.unlock(target);
  }

  if (byFences) win.fence();
  for (const target of ranks) {
    const block = Operand.holding(actor, dataFor(type, length, key, rank, target));
    reach(target, () => {
      win.put(block.data, target, rank * length);
      win.accumulate(block.data, target, size * length);
      win.fetchAndOp(1, target, size * length);
    });
    block.giveBack();
  }
  if (byFences) win.fence();
  else comm.barrier();

  const target = random.below(size);
  const got = new Operand(actor, type, array.length);
  reach(target, () => win.get(got.data, target));
  win.free();
  const blocks = ranks.map((origin) => dataFor(type, length, key, origin, target));
  const sum = new type(length).map((_, at) =>
    blocks.reduce((total, block) => total + block[at], at === 0 ? size : 0),
  );
  expectSame(got.read(), joined(type, [...blocks, sum]), `the window of rank ${target}`);
  got.giveBack();
  arrays.giveBack(array);
}
