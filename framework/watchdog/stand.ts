// What ranks tell each other in the search for a deadlock. All of it is plain data.
import type { Needs } from '../progress/needs.js';
import type { WaitReport } from '../progress/wait-report.js';

/** By peer, the fragments that went over a network. `sent` is -1 while more is under way. */
export type Traffic = Readonly<Record<number, readonly [sent: number, received: number]>>;

/** Where a rank stands that has long been waiting, and has nothing left to do. */
export interface Stand {
  /** Grows whenever the rank has done anything, so it tells this stand from every other. */
  readonly stall: number;
  readonly needs: Needs;
  /** By context, the meetings that it has entered on its newest communicators. */
  readonly meetings: Readonly<Record<number, number>>;
  /** The communicator, if it is blocked in a collective. */
  readonly inside?: { readonly context: number; readonly members: readonly number[] };
  readonly traffic: Traffic;
  readonly isFinalizing: boolean;
  readonly report: WaitReport;
}

/** The same for all ranks of a deadlock. */
export interface Verdict {
  readonly summary: string;
  readonly table: string;
  /** The one rank that prints it, where no launcher merges repeats. */
  readonly reporter: number;
  readonly spansNodes: boolean;
}

/** No rank leaves a meeting before all have entered it, whichever of them it waits for just now. */
export function needsAmong(stand: Stand, stands: ReadonlyMap<number, Stand>): Needs {
  if (stand.inside === undefined) return stand.needs;
  const { context, members } = stand.inside;
  const isAbsent = (rank: number): boolean =>
    (stands.get(rank)?.meetings[context] ?? Infinity) < stand.meetings[context];
  return [...stand.needs, ...members.filter(isAbsent).map((rank) => [rank])];
}

/** Whether all that these ranks sent each other over a network has arrived. */
export function isSettled(ranks: readonly number[], stands: ReadonlyMap<number, Stand>): boolean {
  const members = new Set(ranks);
  return ranks.every((rank) =>
    Object.entries(stands.get(rank)!.traffic).every(([peer, [sent, received]]) => {
      if (!members.has(Number(peer))) return true;
      const [sentBack, arrived] = stands.get(Number(peer))!.traffic[rank] ?? [0, 0];
      return sent === arrived && received === sentBack;
    }),
  );
}
