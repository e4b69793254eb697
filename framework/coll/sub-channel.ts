import { ANY_SOURCE } from '../base/constants.js';
import type { MpiError } from '../base/errors.js';
import type { TypedArray } from '../base/views.js';
import type { Channel, Envelope, Transfer } from '../pml/contract.js';

/**
 * Some of a channel's ranks, numbered from 0. Its messages are the whole channel's, which is safe for
 * blocking collectives: any two ranks make those in one order. Envelopes keep the whole's numbers.
 */
export class SubChannel implements Channel {
  constructor(
    private readonly whole: Channel,
    private readonly ranks: readonly number[],
    private readonly ownRank: number,
  ) {}

  send(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): void {
    this.whole.send(buffer, this.ranks[dest], tag, synchronous);
  }

  isend(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): Transfer {
    return this.whole.isend(buffer, this.ranks[dest], tag, synchronous);
  }

  recv(buffer: TypedArray, source: number, tag: number): Envelope {
    return this.whole.recv(buffer, this.ranks[source], tag);
  }

  irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer {
    return this.whole.irecv(buffer, this.ranks[source], tag);
  }

  sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope {
    const { whole, ranks } = this;
    return whole.sendrecv(sendBuffer, ranks[dest], sendTag, recvBuffer, ranks[source], recvTag);
  }

  probe(source: number, tag: number): Envelope {
    return this.whole.probe(this.ranks[source], tag);
  }

  iprobe(source: number, tag: number): Envelope | undefined {
    return this.whole.iprobe(this.ranks[source], tag);
  }

  obstacleAt(rank: number, awaited: string): MpiError | undefined {
    const { whole, ranks } = this;
    if (rank !== ANY_SOURCE) return whole.obstacleAt(ranks[rank], awaited);
    const others = ranks.filter((_, member) => member !== this.ownRank);
    const obstacles = others.map((other) => whole.obstacleAt(other, awaited));
    return obstacles.includes(undefined) ? undefined : obstacles[0];
  }
}
