import { MpiError, show } from '../base/errors.js';
import { Op } from './operators.js';

/** An associative function of two values, or a built-in operator such as `SUM`. */
export type Combine<Value> = ((left: Value, right: Value) => Value) | Op;

/** What one built-in operator does to values, and which it takes. */
interface Rule {
  readonly takes: string;
  accepts(value: unknown): boolean;
  apply(left: never, right: never): unknown;
}

type Located = readonly [number, number];

const isNumeric = (value: unknown): boolean =>
  typeof value === 'number' || typeof value === 'bigint';
const isInteger = (value: unknown): boolean =>
  typeof value === 'bigint' || Number.isSafeInteger(value);

function arithmetic(apply: (left: number, right: number) => number): Rule {
  return { takes: 'numbers or BigInts', accepts: isNumeric, apply };
}

/** JavaScript's own operators would cut a number to 32 bits. */
function bitwise(apply: (left: bigint, right: bigint) => bigint): Rule {
  return {
    takes: 'integers or BigInts',
    accepts: isInteger,
    apply: (left: number | bigint, right: number | bigint) =>
      typeof left === 'bigint'
        ? apply(left, right as bigint)
        : Number(apply(BigInt(left), BigInt(right))),
  };
}

function logical(apply: (left: boolean, right: boolean) => boolean): Rule {
  return {
    takes: 'booleans, integers or BigInts',
    accepts: (value) => typeof value === 'boolean' || isInteger(value),
    apply(left: unknown, right: unknown) {
      const truth = apply(Boolean(left), Boolean(right));
      if (typeof left === 'boolean') return truth;
      return typeof left === 'bigint' ? BigInt(truth) : Number(truth);
    },
  };
}

/** NaN wins, and a tie goes to the lowest index, as in arrays. */
function locating(precedes: (a: number, b: number) => boolean): Rule {
  const beats = (a: number, b: number): boolean => precedes(a, b) || (a !== a && b === b);
  return {
    takes: 'pairs [value, index]',
    accepts: (value) => Array.isArray(value) && value.length === 2 && value.every(isNumeric),
    apply: (left: Located, right: Located) =>
      beats(left[0], right[0]) || (!beats(right[0], left[0]) && left[1] <= right[1]) ? left : right,
  };
}

// The arithmetic serves BigInts too.
const RULES: Record<string, Rule> = {
  SUM: arithmetic((a, b) => a + b),
  PROD: arithmetic((a, b) => a * b),
  MIN: arithmetic((a, b) => (typeof a === 'number' ? Math.min(a, b) : b < a ? b : a)),
  MAX: arithmetic((a, b) => (typeof a === 'number' ? Math.max(a, b) : b > a ? b : a)),
  BAND: bitwise((a, b) => a & b),
  BOR: bitwise((a, b) => a | b),
  BXOR: bitwise((a, b) => a ^ b),
  LAND: logical((a, b) => a && b),
  LOR: logical((a, b) => a || b),
  LXOR: logical((a, b) => a !== b),
  MINLOC: locating((a, b) => a < b),
  MAXLOC: locating((a, b) => a > b),
};

function foldBy<Value>({ name }: Op, values: Value[]): Value {
  const rule = RULES[name];
  const rank = values.findIndex(
    (value) => !rule.accepts(value) || typeof value !== typeof values[0],
  );
  if (rank < 0)
    return values.reduce((left, right) => rule.apply(left as never, right as never) as Value);
  const beside = rule.accepts(values[rank]) ? ` where rank 0 gave ${show(values[0])}` : '';
  throw new MpiError('ERR_OP', {
    problem: `${name} takes ${rule.takes}, all of one kind, and rank ${rank} gave ${show(values[rank])}${beside}`,
    remedy: 'Give a function of two values to combine anything else.',
  });
}

/** Returns what folds the values of ranks 0 and upwards. */
export function folderFor<Value>(combine: Combine<Value>): (values: Value[]) => Value {
  if (combine instanceof Op && combine.isBuiltIn) return (values) => foldBy(combine, values);
  if (typeof combine === 'function') {
    return (values) => values.reduce((left, right) => combine(left, right));
  }
  const given = combine instanceof Op ? `${combine.name}, which works on arrays,` : show(combine);
  const problem = `${given} is not a function of two values or a built-in operator`;
  throw new MpiError('ERR_OP', { problem });
}
