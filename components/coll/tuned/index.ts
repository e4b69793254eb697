import { type Algorithms, Coll, type Collectives, defineComponent } from 'tsmpi/plugin/contract';
import { Binomial } from './binomial.js';
import { Bruck } from './bruck.js';
import { decisionsFor, refusal } from './decisions.js';
import { Pairwise } from './pairwise.js';
import { type AlgorithmOf, ALGORITHMS, PARAMS, type Tuned } from './params.js';
import { Rabenseifner } from './rabenseifner.js';
import { RecursiveDoubling } from './recursive-doubling.js';
import { Ring } from './ring.js';
import { scatterAllgather } from './scatter-allgather.js';

export default defineComponent(Coll, {
  name: 'tuned',
  help: 'The classic point-to-point algorithms, chosen by size.',
  priority: 30,
  params: PARAMS,
  algorithms: ALGORITHMS,

  open({ comm, params }) {
    const decisions = decisionsFor(comm.size, params);
    const binomial = new Binomial(comm);
    const bruck = new Bruck(comm);
    const pairwise = new Pairwise(comm);
    const rabenseifner = new Rabenseifner(comm);
    const ring = new Ring(comm);
    const recursive_doubling = new RecursiveDoubling(comm);
    const scatter_allgather: Pick<Collectives, 'bcast'> = {
      bcast: (buffer, root) => scatterAllgather(comm, buffer, root),
    };

    function offer<Operation extends Tuned>(
      operation: Operation,
      families: Record<AlgorithmOf<Operation>, Pick<Collectives, Operation>>,
    ): Algorithms<Collectives[Operation]> {
      const forced = (params as Record<string, unknown>)[`${operation}_algorithm`] as string;
      const bound = Object.entries<Pick<Collectives, Operation>>(families).map(([name, family]) => [
        name,
        family[operation].bind(family),
      ]);
      return {
        algorithms: Object.fromEntries(bound) as Record<string, Collectives[Operation]>,
        check: (algorithm, call) => refusal(operation, algorithm, call, comm.size),
        choose: (call) =>
          forced in families && !refusal(operation, forced, call, comm.size)
            ? forced
            : decisions[operation](call),
      };
    }

    return {
      barrier: offer('barrier', { bruck, binomial }),
      bcast: offer('bcast', { binomial, scatter_allgather }),
      reduce: offer('reduce', { binomial, rabenseifner }),
      allreduce: offer('allreduce', { recursive_doubling, binomial, rabenseifner, ring }),
      reduceScatter: offer('reduceScatter', { ring }),
      scan: offer('scan', { recursive_doubling }),
      exscan: offer('exscan', { recursive_doubling }),
      gather: offer('gather', { binomial }),
      scatter: offer('scatter', { binomial }),
      allgather: offer('allgather', { recursive_doubling, bruck, ring }),
      allgatherv: offer('allgatherv', { ring }),
      alltoall: offer('alltoall', { bruck, pairwise }),
      alltoallv: offer('alltoallv', { pairwise }),
    };
  },
});
