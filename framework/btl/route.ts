import type { Counter } from '../base/counters.js';
import type { DirectLink, FragmentLink } from './contract.js';
import type { PlacementLink } from './placement.js';

/** One transport's link to one peer. */
export interface Lane<Link> {
  readonly name: string;
  /** Names the transport in messages; the same on every rank. */
  readonly id: number;
  readonly link: Link;
  /** `btl_<name>_bytes`: the payload that this rank has moved by the transport. */
  readonly bytes: Counter;
}

/** The transports chosen for one peer. */
export interface Route {
  readonly fragments: Lane<FragmentLink>;
  /** Best first. */
  readonly direct: readonly Lane<DirectLink>[];
  readonly placement: Lane<PlacementLink> | undefined;
  /** @internal The user has asked for one of the direct transports, by the list or by a priority. */
  readonly wantsDirect?: boolean;
}
