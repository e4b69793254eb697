import { type CallSite, captureCallSite, describeSite } from '../base/call-site.js';
import { MpiError } from '../base/errors.js';
import { lengthOf, type TypedArray } from '../base/views.js';
import type { OscContext, OscModule } from '../osc/contract.js';
import type { Ledger } from './ledger.js';

type Manner = 'reads' | 'writes' | 'updates';

/** Elements that a rank has reached between two fences, without a lock. Plain data. */
interface Access {
  readonly origin: number;
  readonly target: number;
  readonly from: number;
  readonly to: number;
  readonly manner: Manner;
  readonly site: string;
}

/** Two ranks may both read an element, or both update it atomically. */
function findRace(accesses: Access[]): [Access, Access] | undefined {
  let open: Access[] = [];
  for (const next of accesses.sort((a, b) => a.target - b.target || a.from - b.from)) {
    open = open.filter(({ target, to }) => target === next.target && to > next.from);
    const rival = open.find(
      ({ origin, manner }) =>
        origin !== next.origin && (manner !== next.manner || manner === 'writes'),
    );
    if (rival !== undefined) return [rival, next];
    open.push(next);
  }
  return undefined;
}

/** Finds races between two fences, buffers that belong to a request, and locks that are never released. */
export function checkWindow(beneath: OscModule, context: OscContext, ledger: Ledger): OscModule {
  const locks = new Map<number, () => CallSite>();
  /** By target. Calls on the same elements count once. */
  const accesses = context.comm.members.map(() => new Map<string, Access>());

  function note(manner: Manner, target: number, from: number, data?: TypedArray): void {
    const site = captureCallSite();
    const arrays = data ? [data] : [];
    ledger.admit(
      manner === 'reads'
        ? { site, reads: [], writes: arrays }
        : { site, reads: arrays, writes: [] },
    );
    const to = from + (data ? lengthOf(data) : 1);
    const key = `${manner} ${from} ${to}`;
    if (locks.has(target) || accesses[target].has(key)) return;
    accesses[target].set(key, {
      origin: context.comm.rank,
      target,
      from,
      to,
      manner,
      site: describeSite(site()),
    });
  }

  function compare(): void {
    const mine = accesses.flatMap((toTarget) => [...toTarget.values()]);
    for (const toTarget of accesses) toTarget.clear();
    const race = findRace(context.allgather(mine).flat());
    if (race === undefined) return;
    const [first, second] = race.map(
      ({ origin, manner, site }) => `rank ${origin} ${manner} it in ${site}`,
    );
    throw new MpiError('ERR_MISMATCH', {
      problem: `two ranks race for element ${race[1].from} in the window of rank ${race[1].target}: ${first}, and ${second}`,
      remedy: 'Put a fence between the two, or use accumulate or a lock.',
    });
  }

  return {
    put(data, rank, offset) {
      note('writes', rank, offset, data);
      beneath.put(data, rank, offset);
    },
    get(data, rank, offset) {
      note('reads', rank, offset, data);
      beneath.get(data, rank, offset);
    },
    accumulate(data, rank, offset, op) {
      note('updates', rank, offset, data);
      beneath.accumulate(data, rank, offset, op);
    },
    fetchAndOp(value, rank, offset, op) {
      note('updates', rank, offset);
      return beneath.fetchAndOp(value, rank, offset, op);
    },
    compareAndSwap(expected, value, rank, offset) {
      note('updates', rank, offset);
      return beneath.compareAndSwap(expected, value, rank, offset);
    },
    lock(rank, shared) {
      beneath.lock(rank, shared);
      locks.set(rank, captureCallSite());
      ledger.locks.add(locks.get(rank)!);
    },
    unlock(rank, shared) {
      ledger.locks.delete(locks.get(rank)!);
      locks.delete(rank);
      beneath.unlock(rank, shared);
    },
    flush(rank) {
      beneath.flush(rank);
      // A message may now tell another rank that it is its turn.
      for (const toTarget of rank === undefined ? accesses : [accesses[rank]]) toTarget.clear();
    },
    fence() {
      beneath.fence();
      compare();
    },
    free() {
      compare();
      beneath.free();
    },
    close: () => beneath.close(),
  };
}
