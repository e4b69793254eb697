/** The stock protocol comes first, and so wins a tie. */
export const PROTOCOLS = [
  'sender_initiated',
  'receiver_initiated',
  'pre_copy',
  'post_copy',
] as const;

export type Protocol = (typeof PROTOCOLS)[number];

/** A time in microseconds under each of `PROTOCOLS`. */
export type Times = readonly number[];

/** What one message costs, in microseconds. */
export interface Costs {
  readonly copy: number;
  /** A read from or a write to another rank. */
  readonly remote: number;
  readonly call: number;
}

/** What the receiver knows of a message when it matches. */
export interface Match {
  readonly costs: Costs;
  /** When the send call returned, which is also when the receiver can know of the message. */
  readonly sent: Times;
  readonly posted: Times;
}

const RECEIVER_INITIATED = PROTOCOLS.indexOf('receiver_initiated');

/** Whether the RTR would be there for the send. If not, the protocol turns sender-initiated. */
export function isReceiverEarly({ posted, sent }: Match): boolean {
  return posted[RECEIVER_INITIATED] < sent[RECEIVER_INITIATED];
}

/** When a send call that begins at `now` returns. */
export function afterSend(now: Times, { copy, remote, call }: Costs): Times {
  const work = { sender_initiated: 0, receiver_initiated: 0, pre_copy: copy, post_copy: remote };
  return PROTOCOLS.map((protocol, index) => now[index] + work[protocol] + call);
}

/** When a receiver that turns to the message at `now` has it. */
export function afterReceive(now: Times, match: Match): Times {
  const { copy, remote, call } = match.costs;
  return PROTOCOLS.map((protocol, index) => {
    const sent = match.sent[index];
    if (protocol === 'receiver_initiated' && isReceiverEarly(match)) {
      return Math.max(now[index], sent + remote) + call;
    }
    return Math.max(now[index], sent) + (protocol === 'post_copy' ? copy : remote) + call;
  });
}

/** When a sender's wait that begins at `now` returns. `received` is the receiver's prediction. */
export function afterSendWait(
  now: Times,
  { remote, call }: Costs,
  received: Times,
  receiverWasEarly: boolean,
): Times {
  return PROTOCOLS.map((protocol, index) => {
    if (protocol === 'pre_copy' || protocol === 'post_copy') return now[index] + call;
    // The sender wrote in its send call, but learns only now that it would have.
    if (protocol === 'receiver_initiated' && receiverWasEarly) return now[index] + remote + call;
    return Math.max(now[index], received[index]) + call;
  });
}

/** The protocol under which the slowest rank finishes soonest. */
export function best(slowest: ArrayLike<number>): Protocol {
  const times = Array.from(slowest);
  return PROTOCOLS[times.indexOf(Math.min(...times))];
}
