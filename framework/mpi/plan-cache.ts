import { typeNameOf } from '../base/views.js';
import { isSnapshotOf, snapshotOf } from './counts.js';
import type { DirectPlan } from './direct-plan.js';
import type { DirectArguments, DirectKind } from './direct-plans.js';
import type { Footprint } from './footprint.js';
import { isFixedView } from './strided-view.js';

interface Entry {
  readonly kind: DirectKind;
  readonly args: DirectArguments;
  readonly plan: DirectPlan;
  readonly footprint: Footprint;
}

const NOTHING = {};
/** An entry costs the collector as much as several plans, so buffers that are always new get few. */
const MISSES_FOR_ENTRY = 31;
const MOST_MISSES_SAVED = 16 * MISSES_FOR_ENTRY;

/** A buffer, or the first in a list. */
function keyOf(side: unknown): object {
  if (!Array.isArray(side)) return side as object;
  for (let at = 0; at < side.length; at++) if (side[at] !== undefined) return side[at] as object;
  return NOTHING;
}

function isSameSide(side: unknown, kept: unknown): boolean {
  if (!Array.isArray(side) || !Array.isArray(kept)) return side === kept;
  for (let at = 0; at < kept.length; at++) if (side[at] !== kept[at]) return false;
  return side.length === kept.length;
}

/** Another library's view may be changed to name other elements. */
function isFixed(buffer: unknown): boolean {
  return buffer === undefined || typeNameOf(buffer) !== undefined || isFixedView(buffer);
}

/**
 * The last plan for each pair of buffers. Planning takes several times as long as a small exchange,
 * and most programs repeat a few. A plan goes as soon as either of its buffers does.
 */
export class PlanCache {
  private readonly entries = new WeakMap<object, WeakMap<object, Entry>>();
  private misses = MOST_MISSES_SAVED;

  find(kind: DirectKind, isBlocking: boolean, args: DirectArguments): DirectPlan | undefined {
    const entry = this.entries.get(keyOf(args[1]))?.get(keyOf(args[0]));
    if (entry?.kind !== kind || entry.plan.isBlocking !== isBlocking) return undefined;
    const kept = entry.args;
    const isSame =
      isSameSide(args[0], kept[0]) &&
      isSameSide(args[1], kept[1]) &&
      isSnapshotOf(args[2], kept[2]) &&
      isSnapshotOf(args[3], kept[3]) &&
      args[4] === kept[4];
    return isSame && entry.footprint.isIntact ? entry.plan : undefined;
  }

  keep(
    kind: DirectKind,
    [send, recv, sendCounts, recvCounts, op]: DirectArguments,
    plan: DirectPlan,
  ): DirectPlan {
    this.misses = Math.min(this.misses + 1, MOST_MISSES_SAVED);
    if (this.misses < MISSES_FOR_ENTRY) return plan;
    this.misses -= MISSES_FOR_ENTRY;
    const [sends, recvs] = [send, recv].map((side): unknown =>
      Array.isArray(side) ? side.slice() : side,
    );
    const isLasting = (side: unknown): boolean =>
      Array.isArray(side) ? side.every(isFixed) : isFixed(side);
    if (!isLasting(sends) || !isLasting(recvs)) return plan;
    let bySend = this.entries.get(keyOf(recv));
    if (bySend === undefined) this.entries.set(keyOf(recv), (bySend = new WeakMap()));
    const args: DirectArguments = [
      sends,
      recvs,
      snapshotOf(sendCounts),
      snapshotOf(recvCounts),
      op,
    ];
    bySend.set(keyOf(send), { kind, args, plan, footprint: plan.footprint() });
    return plan;
  }
}
