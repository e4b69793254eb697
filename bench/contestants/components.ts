// Columns that stand for one component, and the evidence that it did the work.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { OPERATIONS } from '../../framework/base/operations.js';
import {
  type CatalogEntry,
  lackOfProof,
  parameterName,
  prefixOf,
} from '../../framework/mca/catalog.js';
import { isIn } from '../matrix/cell.js';
import type { Contestant } from './contestant.js';
import type { RunFlags } from './run-flags.js';
import type { Role } from './tsmpi.js';

type Objection = NonNullable<Contestant['objection']>;

/** Above every shipped transport but `self`. */
const PREFERRED = '99';

const SOLE_WORK = {
  pml: ['point-to-point', 'strided-views', 'exchanges', 'overlaps', 'examples'],
  osc: ['one-sided', 'passive'],
} as const;

export function collObjection(
  entry: CatalogEntry,
  catalog: readonly CatalogEntry[],
  algorithm?: string,
): Objection {
  return (_, { counters, choice }) => {
    if (choice === undefined) return undefined;
    if (choice.component !== entry.name) {
      const own = choice.reason
        .split('; ')
        .find((part) => part.startsWith(`${entry.name} declined`));
      return `${own ?? `${entry.name} was not chosen`}; ${choice.component} ran`;
    }
    if (algorithm !== undefined && choice.algorithm !== algorithm) return `${choice.algorithm} ran`;
    const ran = catalog.filter(
      (other) => other.framework === 'coll' && counters[`${prefixOf(other)}_calls`] > 0,
    );
    const others = ran.filter(({ name }) => name !== entry.name).map(({ name }) => name);
    if (others.length > 0) return `it passed the calls on to ${others.join(', ')}`;
    return ran.length > 0 ? lackOfProof(entry, counters) : 'it counted no call';
  };
}

/** A transport must carry most of the payload: headers and small acknowledgements may go by another. */
function btlObjection(entry: CatalogEntry, catalog: readonly CatalogEntry[]): Objection {
  return (cell, { counters }) => {
    if (cell.bytes === 0) return undefined;
    const bytesOf = (btl: CatalogEntry): number => counters[`${prefixOf(btl)}_bytes`] ?? 0;
    const busier = catalog.find(
      (other) =>
        other.framework === 'btl' && other.name !== 'self' && bytesOf(other) > bytesOf(entry),
    );
    if (busier) return `the bytes went by ${busier.name}`;
    return bytesOf(entry) > 0 ? lackOfProof(entry, counters) : 'it carried no bytes';
  };
}

export function objectionTo(entry: CatalogEntry, catalog: readonly CatalogEntry[]): Objection {
  if (entry.framework === 'coll') return collObjection(entry, catalog);
  if (entry.framework === 'btl') return btlObjection(entry, catalog);
  return (_, { counters }) => lackOfProof(entry, counters);
}

/** Rules put the component first and leave the rest as it is, just as a tuned configuration would. */
function rulesFor(
  entry: CatalogEntry,
  operations: string[],
  algorithm: string | undefined,
  scratch: string,
): string {
  const path = join(mkdtempSync(join(scratch, 'rules-')), 'rules.json');
  writeFileSync(
    path,
    JSON.stringify({ rules: operations.map((op) => ({ op, use: entry.name, algorithm })) }),
  );
  return path;
}

export function componentColumn(
  entry: CatalogEntry,
  algorithm: string | undefined,
  catalog: readonly CatalogEntry[],
  scratch: string,
): { flags: RunFlags; role: Role } {
  if (entry.framework === 'pml' || entry.framework === 'osc') {
    const role: Role = {
      runs: (cell) => isIn(cell, ...SOLE_WORK[entry.framework as 'pml' | 'osc']),
      objection: objectionTo(entry, catalog),
    };
    return { flags: { mca: [[entry.framework, entry.name]] }, role };
  }
  if (entry.framework === 'btl') {
    const list = [...new Set(['self', 'sm', entry.name])].join(',');
    return {
      flags: {
        mca: [
          ['btl', list],
          [parameterName(entry, 'priority'), PREFERRED],
        ],
      },
      role: {
        runs: (cell) => isIn(cell, 'point-to-point', 'overlaps'),
        objection: btlObjection(entry, catalog),
      },
    };
  }
  const declared = Object.keys(entry.algorithms);
  const operations = declared.filter(
    (op) => algorithm === undefined || entry.algorithms[op].includes(algorithm),
  );
  return {
    flags: {
      config: [
        rulesFor(entry, declared.length > 0 ? operations : [...OPERATIONS], algorithm, scratch),
      ],
    },
    role: {
      // A plugin need not declare its operations; then the counters tell which it has.
      runs: (cell) =>
        declared.length > 0
          ? operations.includes(cell.workload)
          : isIn(cell, 'collectives', 'non-blocking'),
      objection: collObjection(entry, catalog, algorithm),
    },
  };
}
