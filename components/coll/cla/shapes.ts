import { CacheLineModel } from 'tsmpi/plugin/cache-line-model';
import type { CollContext } from 'tsmpi/plugin/contract';
import { dissemination, exchange, type Partner, type Round } from './barrier.js';
import type { ClaParams } from './params.js';
import { Sockets } from './sockets.js';
import { Trees } from './tree.js';

const IDLE: Round = { peers: [], readers: [] };

/** The rounds and trees that the model finds best for one communicator. */
export class Shapes {
  readonly sockets: Sockets;
  readonly bestBarrier: 'socket_root' | 'multi_dissemination';
  private readonly rank: number;
  private readonly everyone: readonly number[];
  private readonly perSocket: readonly number[];

  constructor(
    context: CollContext,
    private readonly params: ClaParams,
  ) {
    this.sockets = new Sockets(context);
    this.rank = context.comm.rank;
    this.everyone = [...context.comm.members.keys()];
    this.perSocket = this.sockets.groups.map(({ length }) => length);
    const isPerSocket = this.modelOf(this.perSocket).favoursBarrierPerSocket();
    this.bestBarrier = isPerSocket ? 'socket_root' : 'multi_dissemination';
  }

  barrierOfAll(ways: 'uniform' | 'mixed'): Round[] {
    return dissemination(this.everyone, this.rank, this.waysFor(this.perSocket, ways));
  }

  /** A socket that needs fewer rounds idles, so that the exchange has the same lines on all. */
  barrierPerSocket(partner: Partner): Round[] {
    const { sockets, rank } = this;
    const ways = this.perSocket.map((ranks) => this.waysFor([ranks], 'mixed'));
    const own = dissemination(sockets.mates, rank, ways[sockets.own]);
    const longest = Math.max(...ways.map(({ length }) => length));
    const within = Array.from({ length: longest }, (_, round) => own[round] ?? IDLE);
    return ways.length === 1 ? within : [...within, exchange(sockets, rank, partner)];
  }

  /** For a payload in the flag's line, or else for chunks of so many `lines`. */
  bcastTrees(lines?: number): Trees {
    const { copy_startup_ns: startup, copy_line_ns: perLine } = this.params;
    const transfer = lines === undefined ? undefined : startup + perLine * lines;
    const model = this.modelOf([Math.max(...this.perSocket)]);
    const farChildren = this.perSocket.map((ranks) => model.farBcastChildren(ranks, transfer));
    return new Trees(this.rank, this.sockets, model.bcastTree(transfer), farChildren);
  }

  reduceTrees(): Trees {
    const model = this.modelOf([Math.max(...this.perSocket)]);
    const farChildren = this.perSocket.map((ranks) => model.farReduceChildren(ranks));
    return new Trees(this.rank, this.sockets, model.reduceTree(), farChildren);
  }

  private waysFor(perSocket: readonly number[], ways: 'uniform' | 'mixed'): readonly number[] {
    const model = this.modelOf(perSocket);
    const ranks = perSocket.reduce((sum, count) => sum + count);
    const forced = Math.min(this.params.barrier_ways, ranks - 1);
    if (forced > 0) return model.uniformBarrier(forced);
    return ways === 'uniform' ? model.uniformBarrier() : model.mixedBarrier();
  }

  private modelOf(perSocket: readonly number[]): CacheLineModel {
    const { local_ns: local, remote_ns: remote, memory_ns: memory } = this.params;
    const otherSocket = this.params.other_socket_ns;
    return new CacheLineModel({ local, remote, memory, otherSocket }, perSocket);
  }
}
