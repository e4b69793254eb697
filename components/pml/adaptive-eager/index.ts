import { defineComponent, Pml } from 'tsmpi/plugin/contract';
import { createSteeredEngine, type Pair } from 'tsmpi/plugin/steering';
import { Connection } from './connection.js';
import { PARAMS } from './params.js';

// Subramoni et al., "Designing Dynamic and Adaptive MPI Point-to-point Communication Protocols for
// Efficient Overlap of Computation and Communication".
export default defineComponent(Pml, {
  name: 'adaptive-eager',
  help: 'Raises the eager limit of each pair of ranks that computes between isend and wait.',
  priority: 12,
  proof: ['pushed'],
  params: PARAMS,

  open(context) {
    const connections: Connection[] = [];
    const connectionOf = (pair: Pair): Connection =>
      (connections[pair.rank] ??= new Connection(pair, context, context.params));

    return createSteeredEngine('adaptive-eager', context, {
      willSend: (message) => message.catchUp(),
      depart: (message) => connectionOf(message.pair).depart(message),
      awaitSend: (message) => connectionOf(message.pair).onWait(message),
      onAnnounced: (pair, bytes) => connectionOf(pair).onAnnounced(bytes),
      onPacket: (pair, step, values) => connectionOf(pair).onPacket(step, values),
    });
  },
});
