import { defineComponent, param, Pml } from 'tsmpi/plugin/contract';
import { createEngine, ENGINE_PARAMS } from 'tsmpi/plugin/engine';

export default defineComponent(Pml, {
  name: 'ob1',
  help: 'Eager for small messages; for large ones one side copies, or both pipeline.',
  priority: 20,
  params: {
    ...ENGINE_PARAMS,
    protocol: param.enum({
      choices: ['rget', 'rput', 'pipeline'],
      default: 'rget',
      help: 'The first rendezvous to try. One that cannot reach its buffer gives way to the next.',
    }),
  },

  open(context) {
    const { protocol } = context.params;
    const [rget, rput, pipeline] = ['rget', 'rput', 'pipeline'].map((name) =>
      context.counters.own(name),
    );

    return createEngine('ob1', context, {
      exposesSendBuffer: protocol === 'rget',
      move(message) {
        if (message.canGet) {
          // RTS, read, FIN: the sender need not be in the library.
          rget.add(1);
          message.get(0, message.bytes);
        } else if (protocol !== 'pipeline' && message.exposeForPut()) {
          // RTS, CTS, write, FIN.
          rput.add(1);
          message.requestPut(0, message.bytes);
        } else {
          // RTS, CTS, fragments.
          pipeline.add(1);
          message.requestFragments(0, message.bytes);
        }
      },
    });
  },
});
