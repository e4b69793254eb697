import { createHash } from 'node:crypto';
import { lengthOf, type TypedArray, typeNameOf } from '../base/views.js';
import { blockOf, type Blocks } from '../coll/blocks.js';
import type { Collectives } from '../coll/collectives.js';
import type { DirectCall, Edge } from '../coll/wrapper.js';
import { bytesOf, spanOf } from '../memory/strided.js';
import type { Op } from '../mpi/operators.js';

/** What one rank passed to a collective, as far as the others must agree with it. Plain data. */
export interface Signature {
  readonly operation: string;
  readonly isBlocking: boolean;
  /** The program's call and its line. */
  readonly site: string;
  readonly root?: number;
  readonly type?: string;
  /** The elements of one rank's block, where all blocks are alike. */
  readonly count?: number;
  readonly operator?: string;
  /** With uneven blocks, the elements for and from each rank: one number if it is the same for all. */
  readonly sends?: number | readonly (number | string)[];
  readonly expects?: number | readonly (number | string)[];
}

/** A collective's arguments by role. */
export interface Arguments {
  readonly send?: TypedArray;
  readonly recv?: TypedArray;
  readonly sendBlocks?: Blocks;
  readonly recvBlocks?: Blocks;
  readonly buffer?: TypedArray;
  readonly op?: Op;
  readonly root?: number;
}

const ROLES: Record<keyof Collectives, readonly (keyof Arguments)[]> = {
  barrier: [],
  bcast: ['buffer', 'root'],
  reduce: ['send', 'recv', 'op', 'root'],
  allreduce: ['send', 'recv', 'op'],
  reduceScatter: ['send', 'recv', 'op'],
  scan: ['send', 'recv', 'op'],
  exscan: ['send', 'recv', 'op'],
  gather: ['send', 'recv', 'root'],
  gatherv: ['send', 'recv', 'recvBlocks', 'root'],
  scatter: ['send', 'recv', 'root'],
  scatterv: ['send', 'sendBlocks', 'recv', 'root'],
  allgather: ['send', 'recv'],
  allgatherv: ['send', 'recv', 'recvBlocks'],
  alltoall: ['send', 'recv'],
  alltoallv: ['send', 'sendBlocks', 'recv', 'recvBlocks'],
};

function isNonBlocking(operation: string): boolean {
  return !Object.hasOwn(ROLES, operation);
}

function blockingForm(operation: string): keyof Collectives {
  return (isNonBlocking(operation) ? operation.slice(1) : operation) as keyof Collectives;
}

export function nameArguments(
  operation: string,
  values: readonly unknown[],
  rank: number,
): Arguments {
  const roles = ROLES[blockingForm(operation)];
  const named: Arguments = Object.fromEntries(roles.map((role, index) => [role, values[index]]));
  if (named.buffer === undefined) return named;
  return { ...named, [named.root === rank ? 'send' : 'recv']: named.buffer };
}

/** The memory that a call reads and writes. The gaps between uneven blocks are not part of it. */
export function memoryOf(args: Arguments): { reads: TypedArray[]; writes: TypedArray[] } {
  const partsOf = (array?: TypedArray, blocks?: Blocks): TypedArray[] => {
    if (array === undefined) return [];
    return blocks?.counts.map((_, rank) => blockOf(array, blocks, rank)) ?? [array];
  };
  return {
    reads: partsOf(args.send, args.sendBlocks),
    writes: partsOf(args.recv, args.recvBlocks),
  };
}

function describeOperator({ name, isBuiltIn, commutative, width, source }: Op): string {
  if (isBuiltIn) return name;
  const code = createHash('sha1').update(source).digest('hex').slice(0, 6);
  return `${name} (${commutative ? '' : 'not '}commutative, width ${width}, code ${code})`;
}

export function signatureOf(operation: string, args: Arguments, site: string): Signature {
  const { send, recv, sendBlocks, recvBlocks, op, root } = args;
  const form = blockingForm(operation);
  const model = form === 'scatter' ? recv : (send ?? recv);
  const operator = op && describeOperator(op);
  const common = {
    operation,
    isBlocking: form === operation,
    site,
    root,
    operator,
    type: typeNameOf(model),
  };
  if (!form.endsWith('v')) return { ...common, count: model && lengthOf(model) };
  return {
    ...common,
    sends: sendBlocks?.counts ?? (send && lengthOf(send)),
    expects: recvBlocks?.counts ?? (recv && lengthOf(recv)),
  };
}

/** For each rank, its blocks in words. */
function blocksByRank(edges: readonly Edge[], size: number, areValues: boolean): string[] {
  const blocks = Array.from({ length: size }, (): string[] => []);
  for (const { peer, data } of edges) {
    const count = areValues ? 'a value' : bytesOf(data!) / data!.BYTES_PER_ELEMENT;
    blocks[peer].push(
      areValues || count === 0 ? `${count}` : `${count} of ${typeNameOf(spanOf(data!))}`,
    );
  }
  return blocks.map((words) => words.join(' and ') || 'nothing');
}

export function signatureOfDirect(call: DirectCall, size: number, site: string): Signature {
  const { name, isBlocking, root, op } = call;
  const areValues = name.startsWith('values.');
  return {
    ...{ operation: name, isBlocking, site, root, operator: op && describeOperator(op as Op) },
    sends: blocksByRank(call.sends, size, areValues),
    expects: blocksByRank(call.receives, size, areValues),
  };
}

const FIELDS = ['operation', 'root', 'type', 'count', 'operator'] as const;

function countFor(counts: Signature['sends'], rank: number): number | string | undefined {
  return typeof counts === 'object' ? counts[rank] : counts;
}

/** The first disagreement among all ranks' signatures, in words. Every rank finds the same. */
export function disagreement(all: readonly Signature[]): string | undefined {
  const who = (rank: number): string => `rank ${rank} in ${all[rank].site}`;
  for (const field of FIELDS) {
    const other = all.findIndex((signature) => signature[field] !== all[0][field]);
    if (other < 0) continue;
    const [first, second] = [0, other].map((rank) => `${all[rank][field]} on ${who(rank)}`);
    return `the ${field} is ${first}, but ${second}`;
  }
  for (const [from, { sends }] of all.entries()) {
    for (const [to, { expects }] of all.entries()) {
      const [sent, expected] = [countFor(sends, to), countFor(expects, from)];
      if (sent === undefined || expected === undefined || sent === expected) continue;
      return `the count is ${sent} as ${who(from)} sends it, but ${expected} as ${who(to)} expects it`;
    }
  }
  return undefined;
}
