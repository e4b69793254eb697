import {
  type Algorithms,
  byteLengthOf,
  Coll,
  type Collectives,
  decline,
  defineComponent,
  elementBytesOf,
  param,
} from 'tsmpi/plugin/contract';
import {
  cannotShareArrays,
  PartitionedReductions,
  UserBuffers,
} from 'tsmpi/plugin/shared-collectives';
import { bcast, pullBlocks } from './movement.js';
import { dependsOnOrder, StagedReductions } from './staged-reductions.js';

const ALGORITHMS = {
  bcast: ['cooperative'],
  reduce: ['partitioned'],
  allreduce: ['partitioned'],
  allgather: ['pull'],
  alltoall: ['pull'],
} as const;

/*
 * Where an array lies is known only to its rank, so it cannot steer the selection. Here the ranks
 * first tell each other: if all arrays are mapped they work on them directly, and otherwise all
 * pass the call to the component beneath.
 */
export default defineComponent(Coll, {
  name: 'direct',
  help: "Shares the work on the ranks' own arrays if all are mapped, or else passes the call on.",
  priority: 35,
  params: {
    min_size: param.size({
      default: 16 * 1024,
      min: 1,
      help: 'Smaller calls are left to other components.',
    }),
  },
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, memory, counters, params, beneath, onFirstUse } = context;
    const passedOn = counters.own('passed_on');
    const buffers = onFirstUse(
      () => new UserBuffers(comm, { peers: memory.peers(counters.prefix) }),
    );
    const reductions = onFirstUse(() => new PartitionedReductions(buffers.get(), counters.prefix));
    const staged = onFirstUse(() => new StagedReductions(context));

    function offer<Name extends keyof typeof ALGORITHMS>(
      operation: Name,
      run: Collectives[Name],
    ): Algorithms<Collectives[Name]> {
      const [name] = ALGORITHMS[operation];
      return {
        algorithms: { [name]: run },
        choose: ({ bytes }) => (bytes < params.min_size ? decline('the call is too small') : name),
        check: (_, { bytes }) => (bytes === 0 ? decline('the call is empty') : undefined),
      };
    }
    const passOn: typeof beneath = (operation) => {
      passedOn.add(1);
      return beneath(operation);
    };

    if (comm.size === 1) return decline('one rank has nothing to share');
    return (
      cannotShareArrays(comm) ?? {
        bcast: offer('bcast', (buffer, root) => {
          if (bcast(buffers.get(), buffer, root)) return;
          passOn('bcast').select(byteLengthOf(buffer))(buffer, root);
        }),
        reduce: offer('reduce', (send, recv, op, root) => {
          if (reductions.get().reduce(send, recv, op, root)) return;
          if (dependsOnOrder(send, comm.size)) return staged.get().reduce(send, recv, op, root);
          passOn('reduce').select(byteLengthOf(send), op, elementBytesOf(send))(
            send,
            recv,
            op,
            root,
          );
        }),
        allreduce: offer('allreduce', (send, recv, op) => {
          if (reductions.get().allreduce(send, recv, op)) return;
          if (dependsOnOrder(send, comm.size)) return staged.get().reduce(send, recv, op);
          passOn('allreduce').select(byteLengthOf(send), op, elementBytesOf(send))(send, recv, op);
        }),
        allgather: offer('allgather', (send, recv) => {
          if (pullBlocks(buffers.get(), send, recv, 0)) return;
          passOn('allgather').select(byteLengthOf(send))(send, recv);
        }),
        alltoall: offer('alltoall', (send, recv) => {
          const block = byteLengthOf(send) / comm.size;
          if (pullBlocks(buffers.get(), send, recv, comm.rank * block)) return;
          passOn('alltoall').select(block)(send, recv);
        }),
      }
    );
  },
});
