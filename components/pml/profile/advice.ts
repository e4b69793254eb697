import type { RegionSummary, Tally } from './totals.js';

/** A loss of less than this part of a region's time is not worth a change. */
const WORTHWHILE = 0.01;
/** Calls that take this many times as long as their transfers are mostly waiting. */
const MOSTLY_WAITING = 3;
const NOTICEABLE_WAITING = 0.1;

export interface Advice {
  /** Absent for what concerns the whole region. */
  readonly tally?: Tally;
  /** The most microseconds that the change could save. */
  readonly stake: number;
  readonly text: string;
}

function remedyFor({
  call,
  transfers,
  eager,
  transferTime,
  maxOverlap,
  ownCopyTime,
}: Tally): string {
  if (call === 'collective') {
    return 'these are messages of collectives. Compute during a non-blocking one, such as iallreduce.';
  }
  if (eager > transfers / 2) {
    return 'each rank copies small messages itself, so they cannot be hidden. Send fewer and larger ones.';
  }
  if (call === 'send' || call === 'recv') {
    return `a blocking call hides nothing. Start it with i${call}, compute, and then wait.`;
  }
  if (ownCopyTime > transferTime / 2) {
    return 'this rank made the copy itself, inside a call. With a core to spare, try --config overlap.';
  }
  if (maxOverlap < transferTime / 2) {
    return `too little computation lies between ${call} and its wait. Start earlier, or wait later.`;
  }
  return 'there was time to hide it, but the wait was long. Post both sides earlier, or call test() while computing.';
}

/** Receiving an eager message is never certain to be hidden, which is no fault of the program. */
function stakeOf({ transfers, eager, transferTime, minOverlap, maxOverlap }: Tally): number {
  return transferTime - (eager === transfers ? maxOverlap : minOverlap);
}

/** What to change in a region, the most rewarding first. */
export function adviceOn({ computeTime, callTime, tallies }: RegionSummary): Advice[] {
  const elapsed = computeTime + callTime;
  const advice: Advice[] = tallies
    .map((tally) => ({ tally, stake: stakeOf(tally), text: remedyFor(tally) }))
    .filter(({ stake }) => stake > WORTHWHILE * elapsed);

  const transferTime = tallies.reduce((sum, tally) => sum + tally.transferTime, 0);
  if (callTime > MOSTLY_WAITING * transferTime && callTime > NOTICEABLE_WAITING * elapsed) {
    advice.push({
      stake: callTime - transferTime,
      text: 'transfers explain little of the time in calls: this rank waits for others. Even out the work.',
    });
  }
  return advice.sort((a, b) => b.stake - a.stake);
}
