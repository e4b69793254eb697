import type { Arrival, Departure } from 'tsmpi/plugin/steering';
import {
  afterReceive,
  afterSend,
  afterSendWait,
  type Costs,
  isReceiverEarly,
  type Match,
  type Times,
} from './model.js';
import type { ProfileParams } from './params.js';
import { Timeline } from './timeline.js';

/** The one packet, which rides on FIN: the message's number, whether the receiver was early, times. */
const PREDICTION = 0;

let messagesSent = 0;

/** One profiled iteration. It runs on the stock protocol, and predicts each call under all four. */
export class Profile {
  readonly timeline = new Timeline();
  private readonly sends = new WeakMap<Departure, { id: number; sent: Times }>();
  private readonly predictions = new Map<number, readonly number[]>();
  private readonly posts = new WeakMap<Arrival, Times>();
  private readonly matches = new WeakMap<Arrival, Match>();

  constructor(
    private readonly params: ProfileParams,
    private readonly makesDummyCopies: boolean,
  ) {}

  willSend(message: Departure): void {
    const { timeline } = this;
    timeline.enter();
    if (this.makesDummyCopies) message.rehearseCopy();
    timeline.advanceTo(afterSend(timeline.now, this.costsOf(message.bytes)));
    this.sends.set(message, { id: messagesSent++, sent: timeline.now });
  }

  /** What the receiver needs for its own prediction. */
  noteFor(message: Departure): number[] {
    const send = this.sends.get(message);
    return send === undefined ? [] : [send.id, ...send.sent];
  }

  onPrediction([id, ...prediction]: readonly number[]): void {
    this.predictions.set(id, prediction);
  }

  awaitSend(message: Departure): void {
    const send = this.sends.get(message);
    if (send === undefined) return;
    this.modelWait(message, (now) => {
      const [wasEarly, ...received] = this.predictions.get(send.id) ?? [0, ...now];
      this.predictions.delete(send.id);
      return afterSendWait(now, this.costsOf(message.bytes), received, wasEarly === 1);
    });
  }

  willPost(receive: Arrival): void {
    this.timeline.enter();
    this.posts.set(receive, this.timeline.now);
  }

  onMatched(receive: Arrival, bytes: number, [id, ...sent]: readonly number[]): void {
    const posted = this.posts.get(receive);
    if (posted === undefined || sent.length === 0) return;
    const match = { costs: this.costsOf(bytes), sent, posted };
    this.matches.set(receive, match);
    const received = afterReceive(this.timeline.now, match);
    receive.pair!.tellLater(PREDICTION, [id, Number(isReceiverEarly(match)), ...received]);
  }

  awaitReceive(receive: Arrival): void {
    if (!this.posts.has(receive)) return;
    this.modelWait(receive, (now) => {
      const match = this.matches.get(receive);
      return match === undefined ? now : afterReceive(now, match);
    });
  }

  private modelWait(operation: Arrival | Departure, endOf: (now: Times) => Times): void {
    const { timeline } = this;
    timeline.enter();
    operation.whenDone(() => {
      timeline.advanceTo(endOf(timeline.now));
      timeline.leave();
    });
  }

  private costsOf(bytes: number): Costs {
    const { copy_bandwidth: copy, remote_bandwidth: remote, call_time: call } = this.params;
    return { copy: bytes / copy, remote: bytes / remote, call };
  }
}
