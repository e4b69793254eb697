import type { Counter, Counters, PhaseGroup } from 'tsmpi/plugin/contract';
import type { Arrival, Departure, Pair, Steering } from 'tsmpi/plugin/steering';
import type { Protocol } from './model.js';
import type { ProfileParams } from './params.js';
import { Phase } from './phase.js';

/** The note of a post-copy message that found no room. A profile's notes are longer. */
const NEEDS_ROOM = [0];

/** A message that cannot go by the protocol is announced, and its receiver reads it. */
function tryProtocol(protocol: Protocol, message: Departure): boolean {
  switch (protocol) {
    case 'sender_initiated':
      return true;
    case 'receiver_initiated':
      return message.tryPlace();
    case 'pre_copy':
      return message.tryStage('prompt');
    case 'post_copy':
      if (message.tryPush()) return true;
      if (!message.synchronous) message.note = NEEDS_ROOM;
      return false;
  }
}

/** Marathe et al., "Profile Guided MPI Protocol Selection for Point-to-Point Communication Calls". */
export class ProfileGuided implements Steering {
  private readonly phases = new WeakMap<PhaseGroup, Map<number, Phase>>();
  private current: Phase | undefined = undefined;
  private readonly chosenSends: Counter;

  constructor(
    private readonly counters: Counters,
    private readonly params: ProfileParams,
  ) {
    this.chosenSends = counters.own('chosen_sends');
  }

  private get protocol(): Protocol {
    const { protocol } = this.params;
    return protocol === 'auto' ? (this.current?.choice ?? 'sender_initiated') : protocol;
  }

  phase(number: number, group: PhaseGroup): void {
    this.current?.end();
    this.current = undefined;
    if (number === 0 || this.params.protocol !== 'auto') return;
    const phases = this.phases.get(group) ?? new Map<number, Phase>();
    const phase = phases.get(number) ?? new Phase(group, this.params);
    this.phases.set(group, phases.set(number, phase));
    phase.begin();
    this.current = phase;
    if (phase.choice === undefined) return;
    this.counters.own(`phase_${number}_${phase.choice}`).add(1);
  }

  willSend(message: Departure): void {
    this.current?.profile?.willSend(message);
    if (this.protocol !== 'sender_initiated') message.catchUp();
  }

  depart(message: Departure): void {
    message.note = this.current?.profile?.noteFor(message) ?? [];
    const tookProtocol = tryProtocol(this.protocol, message);
    if (tookProtocol && this.current?.choice !== undefined) this.chosenSends.add(1);
  }

  didSend(): void {
    this.current?.profile?.timeline.leave();
  }

  awaitSend(message: Departure): void {
    this.current?.profile?.awaitSend(message);
  }

  willPost(receive: Arrival): void {
    this.current?.profile?.willPost(receive);
  }

  didPost(receive: Arrival): void {
    if (this.protocol === 'receiver_initiated') {
      receive.pollForMatch(0);
      receive.tryOffer();
    }
    this.current?.profile?.timeline.leave();
  }

  awaitReceive(receive: Arrival): void {
    this.current?.profile?.awaitReceive(receive);
  }

  onMatched(receive: Arrival, bytes: number, note: readonly number[]): void {
    this.current?.profile?.onMatched(receive, bytes, note);
  }

  onPacket(_pair: Pair, _prediction: number, values: readonly number[]): void {
    this.current?.profile?.onPrediction(values);
  }

  /** The sender's area grows to what its messages need. When it is full, smaller parts make way. */
  onAnnounced({ mailboxes }: Pair, bytes: number, note: readonly number[]): void {
    const capacity = 2 ** Math.ceil(Math.log2(bytes));
    if (note.length !== NEEDS_ROOM.length || capacity > this.params.area_size) return;
    const fits = (): boolean =>
      mailboxes.capacities.reduce((sum, part) => sum + part, capacity) <= this.params.area_size;
    for (const part of new Set(mailboxes.capacities)) {
      if (part < capacity && !fits()) mailboxes.recall(part);
    }
    if (fits()) mailboxes.lend(capacity);
  }
}
