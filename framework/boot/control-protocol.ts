/** What `tsmpi run` tells a rank before it starts, as JSON in the variable `RANK_VARIABLE`. */
export interface RankIdentity {
  readonly rank: number;
  readonly size: number;
  readonly launcherPid: number;
}

export const RANK_VARIABLE = 'TSMPI_LAUNCH';
/** A socket to the launcher, which carries one JSON message on each line. */
export const CONTROL_FD = 3;
/** Holds the configuration that the launcher resolved. */
export const CONFIGURATION_FD = 4;

export type RankMessage =
  | { readonly type: 'exchange'; readonly card: unknown }
  | { readonly type: 'notice'; readonly text: string }
  | { readonly type: 'finalize' }
  | { readonly type: 'abort'; readonly code: number };

export type LauncherMessage =
  | { readonly type: 'cards'; readonly cards: unknown[] }
  /** The exchange can never finish, because this rank has ended. */
  | { readonly type: 'absent'; readonly rank: number };
