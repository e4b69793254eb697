import type { TypedArray } from '../../../framework/base/views.js';
import type {
  DirectLink,
  FragmentLink,
  FragmentReceiver,
} from '../../../framework/btl/contract.js';
import { InterposedLink } from '../../../framework/btl/interposed-link.js';
import type { Lane, Route } from '../../../framework/btl/route.js';
import { Frame } from '../engine/frames.js';
import { Trace } from './trace.js';

/** The fragment link to a peer that the device reaches. It numbers the messages that leave. */
export class TracedLink
  extends InterposedLink<FragmentReceiver>
  implements Required<Omit<FragmentLink, 'tap'>>
{
  readonly sent = new Trace();
  /** The engine counts these, as each message reaches it. */
  readonly arrived = new Trace();
  /** Set once the system has refused a copy from this peer. */
  isForbidden = false;

  constructor(
    link: FragmentLink,
    /** The direct lane of the device. */
    readonly lane: Lane<DirectLink>,
    readonly station: number,
  ) {
    super(link);
  }

  listen(receiver: FragmentReceiver): void {
    this.link.listen(receiver);
  }

  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    if (!this.link.send(kind, a, b, c, payload, offset, bytes)) return false;
    if (kind === Frame.Eager || kind === Frame.ReadyToSend) this.sent.count(a, b);
    return true;
  }
}

/** Returns `undefined` for a peer that the device does not reach. */
export function tracedLinkOf({ fragments }: Route): TracedLink | undefined {
  return fragments.link instanceof TracedLink ? fragments.link : undefined;
}
