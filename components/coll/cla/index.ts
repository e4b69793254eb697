import { type Call, Coll, decline, type Decline, defineComponent } from 'tsmpi/plugin/contract';
import {
  acrossNodes,
  cannotShareArrays,
  operandTooWide,
  reordersOperands,
  UserBuffers,
} from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';
import { Barrier, pairwise, type Round, socketRoot } from './barrier.js';
import { OneLineBcast } from './bcast.js';
import { PAYLOAD } from './handshake.js';
import { MultiLineBcast } from './multi-line-bcast.js';
import { MultiLineReduce } from './multi-line-reduce.js';
import { ALGORITHMS, PARAMS } from './params.js';
import { OneLineReduce } from './reduce.js';
import { Shapes } from './shapes.js';

const ONE_LINE = { bcast: CACHE_LINE_BYTES - PAYLOAD, reduce: CACHE_LINE_BYTES };

function tooLong({ bytes }: Call, limit: number, reason: string): Decline | undefined {
  return bytes > limit ? decline(`${reason} at most ${limit} bytes`) : undefined;
}

// Ramos and Hoefler, "Cache Line Aware Algorithm Design for Cache-Coherent Architectures".
export default defineComponent(Coll, {
  name: 'cla',
  help: 'Barrier, broadcast and reduce, shaped by the cache-line cost model.',
  priority: 20,
  proof: ['flag_waits'],
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, memory, counters, onFirstUse } = context;
    const shapes = onFirstUse(() => new Shapes(context, params));

    function barrierOf(rounds: (shapes: Shapes) => Round[]): () => void {
      const barrier = onFirstUse(
        () => new Barrier(context, shapes.get().sockets, rounds(shapes.get())),
      );
      return () => barrier.get().run();
    }

    function userBuffers(): UserBuffers {
      const peers = memory.peers(counters.prefix);
      return new UserBuffers(comm, { peers, bytesStaged: counters.own('bytes_staged') });
    }

    const bcast = onFirstUse(() => new OneLineBcast(context, shapes.get()));
    const reduce = onFirstUse(() => new OneLineReduce(context, shapes.get()));
    const longBcast = onFirstUse(
      () => new MultiLineBcast(context, shapes.get(), userBuffers(), params.chunk),
    );
    const longReduce = onFirstUse(
      () => new MultiLineReduce(context, shapes.get().sockets, userBuffers(), params.chunk),
    );

    function unfit(
      operation: 'bcast' | 'reduce',
      algorithm: string,
      call: Call,
    ): Decline | undefined {
      return (
        tooLong(call, params[`${operation}_max`], `${operation}_max allows`) ??
        (algorithm === 'one_line'
          ? tooLong(call, ONE_LINE[operation], 'one line holds')
          : (cannotShareArrays(comm) ?? operandTooWide(call, params.chunk)))
      );
    }

    return (
      acrossNodes(comm) ?? {
        barrier: {
          algorithms: {
            dissemination: barrierOf((best) => best.barrierOfAll('uniform')),
            multi_dissemination: barrierOf((best) => best.barrierOfAll('mixed')),
            pairwise: barrierOf((best) => best.barrierPerSocket(pairwise)),
            socket_root: barrierOf((best) => best.barrierPerSocket(socketRoot)),
          },
          choose: () =>
            params.barrier_algorithm === 'auto'
              ? shapes.get().bestBarrier
              : params.barrier_algorithm,
        },
        bcast: {
          algorithms: {
            one_line: (buffer, root) => bcast.get().run(buffer, root),
            multi_line: (buffer, root) => longBcast.get().run(buffer, root),
          },
          choose: ({ bytes }) => (bytes <= ONE_LINE.bcast ? 'one_line' : 'multi_line'),
          check: (algorithm, call) => unfit('bcast', algorithm, call),
        },
        reduce: {
          algorithms: {
            one_line: (send, recv, op, root) => reduce.get().run(send, recv, op, root),
            multi_line: (send, recv, op, root) => longReduce.get().run(send, recv, op, root),
          },
          choose: ({ bytes }) => (bytes <= ONE_LINE.reduce ? 'one_line' : 'multi_line'),
          check: (algorithm, call) => unfit('reduce', algorithm, call) ?? reordersOperands(call),
        },
      }
    );
  },
});
