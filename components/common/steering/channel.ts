import { ANY_SOURCE } from '../../../framework/base/constants.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type { Envelope, Group, Transfer } from '../../../framework/pml/contract.js';
import { NEVER, type Pending } from '../../../framework/progress/pending.js';
import { EngineChannel } from '../engine/channel.js';
import { Send } from '../engine/send.js';
import type { SteeredEngine } from './engine.js';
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
    private readonly steered: SteeredEngine,
    private readonly id: number,
    private readonly members: Group,
  ) {
    super(steered, id, members);
    this.pairs = members.members.map((worldRank) => steered.pairs[worldRank]);
    this.limits = this.pairs.map(({ peer }, rank) =>
      rank === members.rank ? Infinity : peer.eagerLimit,
    );
    this.leastLimit = Math.min(...this.limits);
  }

  override send(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): void {
    if (!this.isLarge(buffer, dest)) return super.send(buffer, dest, tag, synchronous);
    const send = this.steerSend(buffer, dest, tag, synchronous, true);
    send.beginWait();
    this.blockOn(send);
    if (send.error !== undefined) throw send.error;
  }

  override isend(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): Transfer {
    if (!this.isLarge(buffer, dest)) return super.isend(buffer, dest, tag, synchronous);
    return this.steerSend(buffer, dest, tag, synchronous, false);
  }

  override recv(buffer: TypedArray, source: number, tag: number): Envelope {
    if (!this.isLarge(buffer, source)) return super.recv(buffer, source, tag);
    const receive = this.steerReceive(buffer, source, tag, true);
    receive.beginWait();
    this.blockOn(receive);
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
    this.blockOn(receive);
    this.blockOn(send);
    const error = send.error ?? receive.error;
    if (error !== undefined) throw error;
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
    const { id, members, pairs } = this;
    const send = new SteeredSend(pairs[dest], id, members.rank, tag, buffer, synchronous, blocking);
    return send.start();
  }

  private plainSend(buffer: TypedArray, dest: number, tag: number): Send {
    const { peer } = this.pairs[dest];
    const bytes = byteLengthOf(buffer);
    return new Send(peer, this.id, this.members.rank, tag, buffer, bytes, false, true).start();
  }

  private steerReceive(
    buffer: TypedArray | undefined,
    source: number,
    tag: number,
    blocking: boolean,
  ): SteeredReceive {
    const pair = source === ANY_SOURCE ? undefined : this.pairs[source];
    const isLarge = this.isLarge(buffer, source);
    // An envelope may be followed by the address of a copy, which spares the sender the write.
    if (isLarge) this.steered.services.progress.test(NEVER);
    const receive = new SteeredReceive(this.steered, this, this.id, blocking, pair, isLarge);
    return receive.start(buffer, source, tag);
  }

  /** A receive that can never match is withdrawn, and keeps the reason as its error. */
  private blockOn(operation: Pending): void {
    try {
      this.steered.services.progress.wait(operation);
    } catch (error) {
      if (!operation.cancel()) throw error;
      operation.error = error as Pending['error'];
    }
  }
}
