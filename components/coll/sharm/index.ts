import { type Call, Coll, type Decline, defineComponent } from 'tsmpi/plugin/contract';
import { acrossNodes, operandTooWide } from 'tsmpi/plugin/shared-collectives';
import { allgather, bcast, gather, scatter } from './movement.js';
import { ALGORITHMS, PARAMS } from './params.js';
import { Reducer } from './reducer.js';
import { Rings } from './rings.js';

export default defineComponent(Coll, {
  name: 'sharm',
  help: 'A shared ring for each rank, with a flag for each reader (Romanyuta and Kurnosov).',
  priority: 20,
  proof: ['cell_sets'],
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, onFirstUse } = context;
    const rings = onFirstUse(() => new Rings(context, params));
    const reducer = onFirstUse(() => new Reducer(rings.get(), params.radix));

    const check = (_: string, call: Call): Decline | undefined =>
      operandTooWide(call, params.fragment_size);
    function chooser(forced: string): (call: Call) => string {
      if (forced !== 'auto') return () => forced;
      return ({ bytes }) => (bytes >= params.reduce_large ? 'knomial' : 'linear');
    }

    return (
      acrossNodes(comm) ?? {
        bcast: (buffer, root) => bcast(rings.get(), buffer, root),
        gather: (send, recv, root) => gather(rings.get(), send, recv, root),
        scatter: (send, recv, root) => scatter(rings.get(), send, recv, root),
        allgather: (send, recv) => allgather(rings.get(), send, recv),
        reduce: {
          algorithms: {
            linear: (send, recv, op, root) => reducer.get().linear(send, recv, op, root),
            knomial: (send, recv, op, root) => reducer.get().knomial(send, recv, op, root),
          },
          choose: chooser(params.reduce_algorithm),
          check,
        },
        allreduce: {
          algorithms: {
            linear(send, recv, op) {
              reducer.get().linear(send, recv, op, 0);
              bcast(rings.get(), recv, 0);
            },
            knomial(send, recv, op) {
              reducer.get().knomial(send, recv, op, 0);
              bcast(rings.get(), recv, 0);
            },
          },
          choose: chooser(params.allreduce_algorithm),
          check,
        },
      }
    );
  },
});
