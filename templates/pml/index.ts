import { defineComponent, param, Pml } from 'tsmpi/plugin/contract';
import { createEngine, ENGINE_PARAMS, type Rendezvous } from 'tsmpi/plugin/engine';

export default defineComponent(Pml, {
  name: 'template-name',
  help: 'The receiver pulls a large message in pieces, and serves other traffic between them.',
  priority: 95,
  params: {
    ...ENGINE_PARAMS,
    piece_size: param.size({ default: 256 * 1024, min: 1024, help: 'How much one copy takes.' }),
  },

  // Runs once in each rank. The engine does the matching, small messages and flow control.
  open(context) {
    const { params, counters } = context;
    const pieces = counters.own('pieces');
    const pipelined = counters.own('pipelined');

    function pull(message: Rendezvous, from: number): void {
      const to = Math.min(from + params.piece_size, message.bytes);
      pieces.add(1);
      message.get(from, to);
      if (to < message.bytes) message.defer(() => pull(message, to));
    }

    return createEngine('template-name', context, {
      // A receiver can `get` only from a buffer that the sender has exposed.
      exposesSendBuffer: true,

      // Runs on the receiver when a large message meets its receive. It must not block, and its
      // moves must cover each byte exactly once.
      move(message) {
        if (message.canGet) {
          pull(message, 0);
        } else {
          // No transport reaches the sender's buffer. Fragments always work.
          pipelined.add(1);
          message.requestFragments(0, message.bytes);
        }
      },
    });
  },
});
