import type { Communicator } from 'tsmpi';
import { Gravel } from 'tsmpi/gravel';
import { inputOf, type Pattern } from './pattern.js';

/** The workload `halo`, by Gravel's consumer-initiated write. */
export function gravelHalo(world: Communicator): Pattern {
  const { rank, size } = world;
  const [previous, next] = [(rank + size - 1) % size, (rank + 1) % size];
  const gravel = Gravel.open(world);
  return {
    open({ send, recv }) {
      gravel.register(send);
      gravel.register(recv);
    },
    step({ send, recv }) {
      const arrival = gravel.postReceiveBuffer(recv, previous);
      const target = gravel.waitReceiveBuffer(next);
      target.put(send);
      target.finish();
      arrival.wait();
    },
    settle: () => world.barrier(),
    close: () => gravel.close(),
    expected: (i) => inputOf(previous, i),
  };
}
