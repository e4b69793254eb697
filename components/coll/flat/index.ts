import {
  type Algorithms,
  type Call,
  Coll,
  type Collectives,
  decline,
  type Decline,
  defineComponent,
  param,
} from 'tsmpi/plugin/contract';
import { acrossNodes } from 'tsmpi/plugin/shared-collectives';
import { Exchange } from './exchange.js';

export default defineComponent(Coll, {
  name: 'flat',
  help: 'Small calls in one step: each rank posts its data beside a flag, and all read all.',
  priority: 35,
  params: {
    max_size: param.size({
      default: 16 * 1024,
      max: 2 ** 20,
      help: 'The largest call that it takes. A rank has eight slots of this size.',
    }),
    max_ranks: param.int({
      default: 8,
      min: 2,
      help: 'The most ranks that it takes, unless they outnumber the CPUs. Each reads all others.',
    }),
    max_fold: param.size({
      default: 32 * 1024,
      help: "The most that each rank may have to fold in an allreduce: all ranks' bytes together.",
    }),
  },
  algorithms: { barrier: ['exchange'], bcast: ['exchange'], allreduce: ['exchange'] },

  open({ comm, job, params, onFirstUse }) {
    const exchange = onFirstUse(() => new Exchange(comm, params.max_size));

    function check(_: string, { bytes, op }: Call): Decline | undefined {
      const fits = bytes <= params.max_size && (!op || bytes * comm.size <= params.max_fold);
      return fits ? undefined : decline('the call is too large');
    }
    function offer<Run>(run: Run): Algorithms<Run> {
      return { algorithms: { exchange: run }, choose: () => 'exchange', check };
    }

    if (comm.size === 1) return decline('one rank has nothing to exchange');
    // Without a CPU each, every further step costs a turn of the scheduler.
    if (comm.size > params.max_ranks && !job.oversubscribed) return decline('too many ranks');
    return (
      acrossNodes(comm) ?? {
        barrier: offer(() => exchange.get().barrier()),
        bcast: offer<Collectives['bcast']>((buffer, root) => exchange.get().bcast(buffer, root)),
        allreduce: offer<Collectives['allreduce']>((send, recv, op) =>
          exchange.get().allreduce(send, recv, op),
        ),
      }
    );
  },
});
