import { type Communicator, dimsCreate, PROC_NULL } from 'tsmpi';
import type { Actor } from './actor.js';
import { dataFor, expectSame, TYPES } from './data.js';
import { mannerOf, startCall } from './manners.js';
import { Operand } from './operand.js';
import type { Random } from './random.js';

/** A communicator with neighbours, and a number for each block that both of its ends know. */
interface Arrangement {
  readonly comm: Communicator;
  readonly outgoing: readonly number[];
  readonly incoming: readonly number[];
}

function randomGrid(parent: Communicator, plan: Random): Arrangement {
  const dims = dimsCreate(parent.size, Array<number>(1 + plan.below(3)).fill(0));
  const comm = parent.cart(dims, { periodic: dims.map(() => plan.chance(0.5)) })!;
  return {
    comm,
    outgoing: comm.destinations.map((_, side) => 8 * comm.rank + side),
    // What comes from below was sent upwards.
    incoming: comm.sources.map((source, side) => 8 * source + (side ^ 1)),
  };
}

function randomGraph(parent: Communicator, plan: Random): Arrangement {
  const { rank, size } = parent;
  const edges = Array.from({ length: plan.below(3 * size) }, (_, id) => ({
    id,
    from: plan.below(size),
    to: plan.below(size),
  }));
  const leaving = edges.filter(({ from }) => from === rank);
  const arriving = edges.filter(({ to }) => to === rank);
  return {
    comm: parent.graph({
      sources: arriving.map(({ from }) => from),
      destinations: leaving.map(({ to }) => to),
    }),
    outgoing: leaving.map(({ id }) => id),
    incoming: arriving.map(({ id }) => id),
  };
}

/** One exchange with a buffer of its own length for each neighbour. */
export async function exchangeHalos(
  parent: Communicator,
  plan: Random,
  actor: Actor,
): Promise<void> {
  const { comm, outgoing, incoming } = plan.pick([randomGrid, randomGraph])(parent, plan);
  const [type, key] = [plan.pick(TYPES), plan.word()];
  const longest = plan.size(actor.mostBytes / 2 / type.BYTES_PER_ELEMENT);
  const lengthOf = (id: number): number => longest >> (id & 3);
  const sends = outgoing.map((id) => Operand.holding(actor, dataFor(type, lengthOf(id), key, id)));
  const receives = incoming.map((id) => new Operand(actor, type, lengthOf(id)));
  const args = [sends, receives].map((side) => side.map(({ data }) => data));
  await startCall(comm, actor, mannerOf(plan, plan.chance(0.4)), 'neighborAlltoallw', args)();
  for (const [at, id] of incoming.entries()) {
    if (comm.sources[at] === PROC_NULL) continue;
    expectSame(receives[at].read(), dataFor(type, lengthOf(id), key, id), `the halo ${at}`);
  }
  for (const operand of [...sends, ...receives]) operand.giveBack();
  comm.free();
}
