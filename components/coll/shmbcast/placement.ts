import type { CollContext } from 'tsmpi/plugin/contract';
import {
  type Layout,
  numaNodesOfPages,
  setReadAhead,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';

/** Whole pages of a segment. */
export interface Pages {
  readonly at: number;
  readonly bytes: number;
}

/**
 * Makes a segment in which each rank's `own` pages lie on its NUMA node. Read-ahead is off until all
 * ranks have touched theirs, or the first to fault would take its neighbours' pages too.
 */
export function createPlaced(
  context: CollContext,
  layout: Layout,
  own: readonly Pages[],
): SharedSegment {
  const segment = SharedSegment.create(context.comm, layout, (fresh) => {
    const advised = setReadAhead(fresh.region.bytes, false);
    context.counters.own('segments_advised').add(Number(advised));
    for (const { at, bytes } of own) fresh.touch(at, bytes);
  });
  setReadAhead(segment.region.bytes, true);
  for (const { at, bytes } of own) verify(context, segment.region.bytes.subarray(at, at + bytes));
  return segment;
}

function verify({ counters, job, topology }: CollContext, pages: Uint8Array): void {
  for (const node of numaNodesOfPages(pages)) {
    const isKnown = node !== undefined && !topology.declared;
    const place = node === topology.numaNodeOf(job.rank) ? 'local' : 'remote';
    counters.own(`pages_${isKnown ? place : 'unverified'}`).add(1);
  }
}
