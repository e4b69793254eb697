import type { CollContext } from 'tsmpi/plugin/contract';

/** A communicator's ranks, socket by socket. A socket is known by its index in `groups`. */
export class Sockets {
  readonly groups: readonly (readonly number[])[];
  readonly own: number;
  /** The ranks of this rank's socket, with itself. */
  readonly mates: readonly number[];

  constructor({ comm, topology }: CollContext) {
    this.groups = topology.groupBySocket(comm.members);
    this.own = this.of(comm.rank);
    this.mates = this.groups[this.own];
  }

  of(rank: number): number {
    return this.groups.findIndex((group) => group.includes(rank));
  }

  isFar(rank: number): boolean {
    return !this.mates.includes(rank);
  }

  /** A socket's ranks, turned so that `root` comes first if it is among them. */
  startingAt(root: number, socket: number): number[] {
    const group = this.groups[socket];
    const first = Math.max(0, group.indexOf(root));
    return [...group.slice(first), ...group.slice(0, first)];
  }
}
