import { type Call, Coll, type Collectives, defineComponent, param } from 'tsmpi/plugin/contract';
import { cannotShareArrays } from 'tsmpi/plugin/shared-collectives';
import { SmartmapCollectives } from './collectives.js';

const REDUCTIONS = ['serial', 'parallel'];

export default defineComponent(Coll, {
  name: 'smartmap',
  help: "Works on the ranks' own arrays, in a heap mapped up front (Brightwell and Pedretti).",
  priority: 25,
  proof: ['in_place_bytes'],
  params: {
    parallel_size: param.size({
      default: 1024,
      help: 'From this size all ranks reduce at once, a slice each. The paper has 1024.',
    }),
  },
  algorithms: { bcast: ['pull'], reduce: REDUCTIONS, allreduce: REDUCTIONS, alltoall: ['push'] },

  open(context) {
    const { comm, params, onFirstUse } = context;
    const shared = onFirstUse(() => new SmartmapCollectives(context));
    const serial: Collectives['reduce'] = (send, recv, op, root) =>
      shared.get().serialReduce(send, recv, op, root);
    const parallel: Collectives['reduce'] = (send, recv, op, root) => {
      if (comm.size === 1) serial(send, recv, op, root);
      else shared.get().parallelReduce(send, recv, op, root);
    };

    const thenBcast =
      (reduce: Collectives['reduce']): Collectives['allreduce'] =>
      (send, recv, op) => {
        reduce(send, comm.rank === 0 ? recv : undefined, op, 0);
        shared.get().bcast(recv, 0);
      };
    // The paper keeps MINLOC, MAXLOC and user-defined operators serial.
    const choose = ({ bytes, op }: Call): string =>
      bytes >= params.parallel_size && op!.isBuiltIn && op!.width === 1 ? 'parallel' : 'serial';

    return (
      cannotShareArrays(comm) ?? {
        bcast: (buffer, root) => shared.get().bcast(buffer, root),
        reduce: { algorithms: { serial, parallel }, choose },
        allreduce: {
          algorithms: { serial: thenBcast(serial), parallel: thenBcast(parallel) },
          choose,
        },
        alltoall: (send, recv) => shared.get().alltoall(send, recv),
      }
    );
  },
});
