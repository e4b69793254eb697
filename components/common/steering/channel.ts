import { ANY_SOURCE } from '../../../framework/base/constants.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { Envelope, Group, Transfer } from '../../../framework/pml/contract.js';
import { NEVER } from '../../../framework/progress/pending.js';
import { EngineChannel } from '../engine/channel.js';
import type { Engine } from '../engine/engine.js';
import { Send } from '../engine/send.js';
import type { Steering } from './contract.js';
import type { SteeredPair } from './pair.js';
import { SteeredReceive } from './receive.js';
import { SteeredSend } from './send.js';

/** The program's channel. Eager messages, and those of a rank to itself, take the usual path. */
export class SteeredChannel extends EngineChannel {
  private readonly pairs: readonly SteeredPair[];
  /** For each member, the size above which a message is steered. */
  private readonly limits: readonly number[];
  private readonly leastLimit: number;

  constructor(
    engine: Engine,
    context: number,
    group: Group,
    worldPairs: readonly SteeredPair[],
    private readonly steering: Steering,
  ) {
    super(engine, context, group);
    this.pairs = group.members.map((worldRank) => worldPairs[worldRank]);
    this.limits = this.peers.map((peer, rank) =>
      rank === group.rank ? Infinity : peer.eagerLimit,
    );
    this.leastLimit = Math.min(...this.limits);
  }

  override send(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): void {
    if (!this.isLarge(buffer, dest)) return super.send(buffer, dest, tag, synchronous);
    const send = this.steerSend(buffer, dest, tag, synchronous, true);
    send.beginWait();
    this.finishSend(send);
  }

  override isend(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): Transfer {
    if (!this.isLarge(buffer, dest)) return super.isend(buffer, dest, tag, synchronous);
    return this.steerSend(buffer, dest, tag, synchronous, false);
  }

  override recv(buffer: TypedArray, source: number, tag: number): Envelope {
    if (!this.isLarge(buffer, source)) return super.recv(buffer, source, tag);
    const receive = this.steerReceive(buffer, source, tag, true);
    receive.beginWait();
    this.awaitReceive(receive);
    if (receive.error !== undefined) throw receive.error;
    return receive;
  }

  override irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer {
    return this.steerReceive(buffer, source, tag, false);
  }

  override sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope {
    const sendsLarge = this.isLarge(sendBuffer, dest);
    if (!sendsLarge && !this.isLarge(recvBuffer, source)) {
      return super.sendrecv(sendBuffer, dest, sendTag, recvBuffer, source, recvTag);
    }
    const send = sendsLarge
      ? this.steerSend(sendBuffer, dest, sendTag, false, true)
      : this.plainSend(sendBuffer, dest, sendTag);
    const receive = this.steerReceive(recvBuffer, source, recvTag, true);
    receive.beginWait();
    send.beginWait?.();
    this.awaitReceive(receive);
    this.finishSend(send);
    if (receive.error !== undefined) throw receive.error;
    return receive;
  }

  private isLarge(buffer: TypedArray | undefined, rank: number): boolean {
    const bytes = buffer === undefined ? Infinity : byteLengthOf(buffer);
    return bytes > (rank === ANY_SOURCE ? this.leastLimit : this.limits[rank]);
  }

  private steerSend(
    buffer: TypedArray,
    dest: number,
    tag: number,
    synchronous: boolean,
    blocking: boolean,
  ): SteeredSend {
    const { context, rank, pairs } = this;
    return new SteeredSend(pairs[dest], context, rank, tag, buffer, synchronous, blocking).start();
  }

  private plainSend(buffer: TypedArray, dest: number, tag: number): Send {
    const { context, rank, peers } = this;
    const bytes = byteLengthOf(buffer);
    return new Send(peers[dest], context, rank, tag, buffer, bytes, false, true).start();
  }

  private steerReceive(
    buffer: TypedArray | undefined,
    source: number,
    tag: number,
    blocking: boolean,
  ): SteeredReceive {
    const pair = source === ANY_SOURCE ? undefined : this.pairs[source];
    const hooks = this.isLarge(buffer, source) ? this.steering : undefined;
    // An envelope may be followed by the address of a copy, which spares the sender the write.
    if (hooks !== undefined) this.engine.progress.test(NEVER);
    const receive = new SteeredReceive(this.engine, this, this.context, blocking, pair, hooks);
    return receive.start(buffer, source, tag);
  }
}
