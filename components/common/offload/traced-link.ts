import type { TypedArray } from '../../../framework/base/views.js';
import type {
  DirectLink,
  FragmentLink,
  FragmentReceiver,
} from '../../../framework/btl/contract.js';
import { InterposedLink } from '../../../framework/btl/interposed-link.js';
import type { Lane } from '../../../framework/btl/route.js';
import type { Region } from '../../../framework/memory/region.js';
import { Frame } from '../engine/frames.js';
import { Trace } from './trace.js';

function beginsMessage(kind: Frame): boolean {
  return kind === Frame.Eager || kind === Frame.ReadyToSend;
}

/** The fragment link to a peer that the device reaches. It numbers the messages both ways. */
export class TracedLink
  extends InterposedLink<FragmentReceiver>
  implements Required<FragmentLink>, Required<FragmentReceiver>
{
  readonly sent = new Trace();
  readonly arrived = new Trace();
  /** Set once the system has refused a copy from this peer. */
  isForbidden = false;
  /** Runs before the engine learns that the peer has ended. */
  beforeClosing: (() => void) | undefined = undefined;

  constructor(
    link: FragmentLink,
    /** The direct lane of the device. */
    readonly lane: Lane<DirectLink>,
    readonly station: number,
  ) {
    super(link);
  }

  listen(receiver: FragmentReceiver): void {
    this.user = receiver;
    this.link.listen(this);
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
    if (beginsMessage(kind)) this.sent.count(a, b);
    return true;
  }

  onFragment(
    kind: number,
    a: number,
    b: number,
    c: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    if (beginsMessage(kind)) this.arrived.count(a, b);
    else if (kind === Frame.Closing) this.beforeClosing?.();
    this.user.onFragment(kind, a, b, c, region, at, bytes);
  }
}

/** Returns `undefined` for a peer that the device does not reach. */
export function tracedLinkOf(fragments: Lane<FragmentLink>): TracedLink | undefined {
  return fragments.link instanceof TracedLink ? fragments.link : undefined;
}
