import type { CallSite } from '../base/call-site.js';
import { ANY_SOURCE, ANY_TAG } from '../base/constants.js';
import { formatTable } from '../base/text-table.js';
import type { Condition } from './pending.js';

/** A message that has arrived, and that no receive has matched. */
export interface UnmatchedMessage {
  /** A world rank. */
  readonly sender: number;
  readonly context: number;
  readonly tag: number;
  readonly bytes: number;
}

/** One thing that a rank waits for, and where. */
export interface Waiting {
  readonly condition: Condition;
  readonly site: CallSite;
  /** When it was first seen, by `performance.now`. */
  readonly since: number;
}

/** A rank's part of the table. Plain data. */
export interface WaitReport {
  /** The cells from call to source line, for each thing that it waits for. */
  readonly rows: readonly (readonly string[])[];
  readonly unmatched: string;
}

export const MOST_WAITS_SHOWN = 3;
const MOST_MESSAGES_SHOWN = 3;
const MOST_RANKS_LISTED = 8;
const MOST_ROWS_SHOWN = 40;
const LONGEST_CELL = 160;
const HEADINGS = ['rank', 'call', 'peer', 'tag', 'communicator', 'source', 'arrived, not matched'];
const NONE = '-';

/** A communicator has two contexts, of which the odd one is its collectives'. */
export function isCollective(context: number): boolean {
  return context % 2 === 1;
}

export function communicatorName(context: number): string {
  return context < 2 ? 'world' : `#${context >> 1}`;
}

export function listRanks(ranks: readonly number[]): string {
  const more = ranks.length - MOST_RANKS_LISTED;
  const listed = ranks.slice(0, MOST_RANKS_LISTED).join(', ');
  return `${ranks.length === 1 ? 'rank' : 'ranks'} ${listed}${more > 0 ? ` and ${more} more` : ''}`;
}

/** The first few, in words. */
export function listMessages(messages: Iterable<UnmatchedMessage>): string {
  const shown: string[] = [];
  for (const { sender, context, tag, bytes } of messages) {
    if (shown.length === MOST_MESSAGES_SHOWN) return `${shown.join('; ')}; and more`;
    const kind = isCollective(context) ? 'a collective' : `tag ${tag}`;
    shown.push(`${kind} from rank ${sender} on ${communicatorName(context)} (${bytes} bytes)`);
  }
  return shown.join('; ');
}

function rowOf({ condition, site }: Waiting): string[] {
  const plain = site.call === 'finalize' ? 'unfinished transfers' : 'a condition of a component';
  const { what, peer, tag, context } = condition.describe?.() ?? { what: plain };
  const inCollective = context !== undefined && isCollective(context);
  // The transfers of a blocking collective are not the program's.
  const isPlain =
    what === undefined ||
    site.call.endsWith(what) ||
    // Nor are those by which --check makes a blocking call.
    (/^(recv|sendrecv)$/.test(site.call) && /^i(send|recv)$/.test(what)) ||
    (inCollective && /^i?(send|recv)$/.test(what));
  const cells = [
    isPlain ? site.call : `${site.call} (${what})`.trim(),
    peer === ANY_SOURCE ? 'any' : peer,
    inCollective ? undefined : tag === ANY_TAG ? 'any' : tag,
    context === undefined ? undefined : communicatorName(context),
    site.line,
  ];
  return cells.map((cell) => clip(String(cell ?? '').replace(/\p{Cc}/gu, ' ')) || NONE);
}

function clip(text: string): string {
  return text.length > LONGEST_CELL ? `…${text.slice(-LONGEST_CELL)}` : text;
}

export function reportOn(
  waits: readonly Waiting[],
  unmatched: Iterable<UnmatchedMessage>,
): WaitReport {
  return { rows: waits.map(rowOf), unmatched: listMessages(unmatched) };
}

/** The report of a rank that is not waiting. */
export function plainReport(state: string): WaitReport {
  return { rows: [[`(${state})`]], unmatched: '' };
}

/** The table of ranks from `lowest` on. Neighbours that report the same share their rows. */
export function formatWaits(reports: readonly WaitReport[], lowest: number = 0): string {
  const texts = reports.map((report) => JSON.stringify(report));
  const table = [HEADINGS];
  const ranksOf = (first: number, last: number): string =>
    first === last ? `${lowest + first}` : `${lowest + first}-${lowest + last}`;
  for (let first = 0, last = 0; first < reports.length; first = ++last) {
    if (table.length > MOST_ROWS_SHOWN) {
      table.push([ranksOf(first, reports.length - 1), '(not shown)']);
      break;
    }
    while (texts[last + 1] === texts[first]) last++;
    const ranks = ranksOf(first, last);
    const { rows, unmatched } = reports[first];
    table.push(...rows.map((row, index) => [ranks, ...row, index === 0 ? unmatched : '']));
  }
  return formatTable(table).replace(/^/gm, '  ');
}
