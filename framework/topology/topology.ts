import type { Configuration } from '../mca/configuration.js';
import { type Declaration, parseDeclaration } from './declaration.js';
import { type Caches, type Place, readCaches, readPlaces } from './machine.js';

/** The ranks of the node, as `Job` knows them. */
interface Ranks {
  readonly rank: number;
  readonly localRanks: readonly number[];
  cpusOf(rank: number): readonly number[];
  notice(text: string): void;
}

const UNBOUND =
  'a collective arranges its work by socket, but ranks may move between the sockets of this machine. ' +
  'Run with --bind-to core, or accept that with --mca mpi_topology sockets=1.';

/**
 * The hardware of this node, and where its ranks are. It rests only on what all ranks of the node
 * know, so they get the same answers. Nothing is read until it is asked for.
 */
export class Topology {
  private knownPlaces: Map<number, Place> | undefined;
  private knownCaches: Caches | undefined;
  private hasAskedForBinding = false;
  /** Whether sockets and NUMA nodes come from `mpi_topology`, and so are not the machine's. */
  readonly declared: boolean;

  /** @internal */
  constructor(
    private readonly job: Ranks,
    private readonly declaration: Declaration,
    private readonly root: string = '/',
  ) {
    this.declared = declaration.sockets !== undefined || declaration.numa !== undefined;
  }

  /** @internal */
  static of(job: Ranks, configuration: Configuration): Topology {
    const text = configuration.core('mpi_topology');
    return new Topology(job, parseDeclaration(text, configuration.get('mpi_topology').origin));
  }

  get sockets(): number {
    return this.declared ? (this.declaration.sockets ?? 1) : this.count('socket');
  }

  /** Those that have CPUs. */
  get numaNodes(): number {
    return this.declared ? (this.declaration.numa ?? this.sockets) : this.count('numaNode');
  }

  get cores(): number {
    return this.declaration.cores ?? Math.max(this.count('core'), this.numaNodes);
  }

  get caches(): Caches {
    const { l2, llc, inclusive } = this.declaration;
    const machine = (this.knownCaches ??= readCaches(this.root));
    return {
      l2Bytes: l2 ?? machine.l2Bytes,
      lastLevelBytes: llc ?? machine.lastLevelBytes,
      lastLevelInclusive: inclusive ?? machine.lastLevelInclusive,
    };
  }

  /** The socket of a world rank of this node. */
  socketOf(rank: number): number {
    if (!this.declared) return this.placeOf(rank)?.socket ?? 0;
    return Math.floor((this.numaNodeOf(rank) * this.sockets) / this.numaNodes);
  }

  /** The NUMA node of a world rank of this node. */
  numaNodeOf(rank: number): number {
    if (!this.declared) return this.placeOf(rank)?.numaNode ?? 0;
    const { localRanks } = this.job;
    const { sockets, numaNodes } = this;
    const index = localRanks.indexOf(rank);
    if (this.declaration.placement !== 'cyclic') {
      return Math.floor((index * numaNodes) / localRanks.length);
    }
    const perSocket = numaNodes / sockets;
    return (index % sockets) * perSocket + (Math.floor(index / sockets) % perSocket);
  }

  /**
   * Groups a communicator's `members` by socket. The groups hold indices into `members`, ascending,
   * and are in the order of their first indices. None is empty. If the grouping is a guess, because
   * some member is not bound to a socket, the user is told.
   */
  groupBySocket(members: readonly number[]): number[][] {
    this.askForBinding(members);
    const groups = new Map<number, number[]>();
    for (const [index, rank] of members.entries()) {
      const socket = this.socketOf(rank);
      groups.set(socket, [...(groups.get(socket) ?? []), index]);
    }
    return [...groups.values()];
  }

  /** Only the first member speaks, since another launcher than ours would not merge the notices. */
  private askForBinding(members: readonly number[]): void {
    if (this.declared || this.hasAskedForBinding) return;
    if (members.length === 1 || members[0] !== this.job.rank) return;
    this.hasAskedForBinding = members.some((rank) => this.spansSockets(rank));
    if (this.hasAskedForBinding) this.job.notice(UNBOUND);
  }

  private spansSockets(rank: number): boolean {
    const places = this.job.cpusOf(rank).flatMap((cpu) => this.places.get(cpu) ?? []);
    return places.some(({ socket }) => socket !== places[0].socket);
  }

  private get places(): Map<number, Place> {
    return (this.knownPlaces ??= readPlaces(this.root));
  }

  /** Where a rank runs now is known to it alone, so an unbound one counts as on its first CPU. */
  private placeOf(rank: number): Place | undefined {
    return this.places.get(this.job.cpusOf(rank)[0]);
  }

  private count(level: keyof Place): number {
    return new Set([...this.places.values()].map((place) => place[level])).size;
  }
}
