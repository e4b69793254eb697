import type { Counter, Counters } from 'tsmpi/plugin/contract';
import {
  type Arrival,
  type Departure,
  microseconds,
  type Pair,
  type Steering,
} from 'tsmpi/plugin/steering';
import type { NearOptimalParams } from './params.js';
import { classify, type Protocol, PROTOCOLS } from './scenarios.js';
import { Streams } from './streams.js';

/** The one packet. The receiver names a stream's protocol: context, tag, protocol. */
const CHOICE = 0;

/** Small, Gu and Yuan, "Near-optimal Rendezvous Protocols for RDMA-enabled Clusters". */
export class NearOptimal implements Steering {
  private readonly outgoing = new Streams();
  private readonly incoming = new Streams();
  private readonly chosen: readonly Counter[];
  private readonly forced: Protocol | undefined;

  constructor(
    counters: Counters,
    private readonly params: NearOptimalParams,
  ) {
    this.chosen = PROTOCOLS.map((name) => counters.own(`chose_${name}`));
    this.forced = params.protocol === 'auto' ? undefined : params.protocol;
  }

  willSend(message: Departure): void {
    message.pollForReady(this.protocolOf(message) === 'delayed_receiver' ? this.params.delay : 0);
  }

  depart(message: Departure): void {
    const { pair, blocking, postedAt } = message;
    const protocol = this.protocolOf(message);
    this.chosen[PROTOCOLS.indexOf(protocol)].add(1);
    // The clocks of two nodes are too far apart for the table.
    if (this.forced === undefined && pair.isLocal) {
      const timeToWait = blocking ? 0 : this.outgoing.of(pair.rank, message).timeToWait;
      message.note = [postedAt, postedAt + timeToWait];
    }
    if (message.tryPlace()) return;
    if (protocol === 'copy_get' && blocking) message.tryStage('lazy');
    else if (protocol === 'copy_get' || protocol === 'copy_check_put') message.tryWithhold();
  }

  awaitSend(message: Departure): void {
    const { piece_size: piece, adapter_bandwidth: write, copy_bandwidth: copy } = this.params;
    if (this.forced === undefined) {
      this.outgoing.of(message.pair.rank, message).timeToWait = microseconds() - message.postedAt;
    }
    const checks = this.protocolOf(message) === 'copy_check_put';
    message.stage(checks ? piece : message.bytes, write / (write + copy));
  }

  didPost(receive: Arrival): void {
    const { pair } = receive;
    const protocol = this.forced ?? (pair && this.incoming.of(pair.rank, receive).protocol);
    // Every protocol starts the transfer here if the sender's packet has come.
    receive.pollForMatch(
      protocol === 'delayed_sender' && !receive.blocking ? this.params.delay : 0,
    );
    if (protocol === 'receiver_initiated' || protocol === 'delayed_receiver') receive.tryOffer();
  }

  onMatched(receive: Arrival, bytes: number, note: readonly number[]): void {
    if (note.length === 0) return;
    const { copy_bandwidth: bandwidth, control_time: controlTime, samples } = this.params;
    const { context, tag, postedAt: receiveStart, blocking: receiveBlocks } = receive;
    const [sendStart, sendWait] = note;
    const scenario = { sendStart, sendWait, receiveStart, receiveBlocks };
    const protocol = classify(scenario, bytes / bandwidth, controlTime);
    const pair = receive.pair!;
    if (!this.incoming.of(pair.rank, receive).vote(protocol, samples)) return;
    pair.tell(CHOICE, [context, tag, PROTOCOLS.indexOf(protocol)]);
  }

  onPacket(pair: Pair, _choice: number, [context, tag, index]: readonly number[]): void {
    this.outgoing.of(pair.rank, { context, tag }).protocol = PROTOCOLS[index];
  }

  private protocolOf(message: Departure): Protocol {
    return this.forced ?? this.outgoing.of(message.pair.rank, message).protocol;
  }
}
