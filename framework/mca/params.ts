import { MpiError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';

export type ParamType = 'int' | 'size' | 'float' | 'bool' | 'enum' | 'string' | 'list';
export type ParamValue = number | boolean | string;

/** A declared parameter. It is plain data, so that the launcher can hand it to the ranks. */
export interface Param<Value extends ParamValue = ParamValue> {
  readonly type: ParamType;
  readonly default: Value;
  readonly help: string;
  readonly min?: number;
  readonly max?: number;
  readonly choices?: readonly string[];
}

export type Params = Readonly<Record<string, Param>>;
/** The values that a set of declared parameters resolves to. */
export type ValuesOf<P extends Params> = { readonly [Name in keyof P]: P[Name]['default'] };

interface Described<Value> {
  readonly default: Value;
  readonly help: string;
}
type Bounded = Described<number> & { readonly min?: number; readonly max?: number };

/** Declares parameters: `param.size({ default: 4096, help: '…' })`. */
export const param = {
  int: (spec: Bounded): Param<number> => ({ type: 'int', ...spec }),
  /** Bytes. Users may write `8k`, `8 KiB` or `0x2000`. */
  size: (spec: Bounded): Param<number> => ({ type: 'size', min: 0, ...spec }),
  float: (spec: Bounded): Param<number> => ({ type: 'float', ...spec }),
  bool: (spec: Described<boolean>): Param<boolean> => ({ type: 'bool', ...spec }),
  string: (spec: Described<string>): Param<string> => ({ type: 'string', ...spec }),
  enum: <const Choice extends string>(
    spec: Described<NoInfer<Choice>> & { readonly choices: readonly Choice[] },
  ): Param<Choice> => ({ type: 'enum', ...spec }),
};

// A leading zero is refused: Open MPI would read it as octal, and people as decimal.
const WHOLE_NUMBER = /^([+-]?)(0x[\da-f]+|0|[1-9]\d*)\s*(?:([kmgt])i?b?|b)?$/;
const DECIMAL_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/;
const TRUE_WORDS = ['true', 't', 'yes', 'y', 'on', 'enabled'];
const FALSE_WORDS = ['false', 'f', 'no', 'n', 'off', 'disabled'];

function parseWhole(text: string): number | undefined {
  const [, sign, digits, unit] = WHOLE_NUMBER.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const magnitude = Number(digits) * (unit ? 1024 ** ('kmgt'.indexOf(unit) + 1) : 1);
  if (!Number.isSafeInteger(magnitude)) return undefined;
  return sign === '-' ? 0 - magnitude : magnitude;
}

function parseDecimal(text: string): number | undefined {
  return DECIMAL_NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

function parseBool(text: string): boolean | undefined {
  if (TRUE_WORDS.includes(text)) return true;
  if (FALSE_WORDS.includes(text)) return false;
  return /^-?\d+$/.test(text) ? Number(text) !== 0 : undefined;
}

/** Component, algorithm and parameter names ignore case, and `-` and `_` are one character. */
export function normalizeName(name: string): string {
  return name.trim().toLowerCase().replaceAll('-', '_');
}

export function findName(name: string, names: readonly string[]): string | undefined {
  if (names.includes(name)) return name;
  const wanted = normalizeName(name);
  return names.find((candidate) => normalizeName(candidate) === wanted);
}

function parseText(spec: Param, text: string): ParamValue | undefined {
  const lower = text.toLowerCase();
  switch (spec.type) {
    case 'int':
    case 'size':
      return parseWhole(lower);
    case 'float':
      return parseDecimal(lower);
    case 'bool':
      return parseBool(lower);
    case 'enum':
      return findName(text, spec.choices ?? []);
    case 'string':
    case 'list':
      return text;
  }
}

/** Trims text, and takes off a pair of quotes that encloses all of it. */
export function unquote(text: string): string {
  const trimmed = text.trim();
  return /^("[^"]*"|'[^']*')$/.test(trimmed) ? trimmed.slice(1, -1) : trimmed;
}

function textOf(spec: Param, raw: unknown): string | undefined {
  if (spec.type === 'list' && Array.isArray(raw)) {
    return raw.every((item) => typeof item === 'string') ? raw.join(',') : undefined;
  }
  // Only what JSON can carry, since the launcher sends the settings to the ranks as written.
  if (!['string', 'number', 'boolean'].includes(typeof raw)) return undefined;
  return unquote(String(raw)).trim();
}

const EXPECTED: Record<ParamType, readonly [kind: string, remedy: string]> = {
  int: ['an integer', 'Give a whole number without leading zeros, such as 40.'],
  size: ['a size', 'Give whole bytes, optionally followed by k, m or g, such as 1536 or 64k.'],
  float: ['a number', 'Give a decimal number, such as 0.5.'],
  bool: ['a boolean', 'Give true or false.'],
  enum: ['one of its choices', ''],
  string: ['text', 'Give a string.'],
  list: ['a list of components', 'Give names separated by commas, after ^ to exclude them.'],
};

/** `from 256 to 16m`, or nothing for a parameter without bounds. */
export function describeRange(spec: Param): string | undefined {
  const format = spec.type === 'size' ? formatSize : String;
  const [min, max] = [spec.min, spec.max].map((bound) =>
    typeof bound === 'number' && Number.isFinite(bound) ? format(bound) : undefined,
  );
  if (min === undefined) return max === undefined ? undefined : `at most ${max}`;
  return max === undefined ? `at least ${min}` : `from ${min} to ${max}`;
}

/** Turns what a user wrote into a parameter's value, or throws `ERR_CONFIG`. */
export function parseValue(name: string, spec: Param, raw: unknown, origin: string): ParamValue {
  const text = textOf(spec, raw);
  if (text?.includes('\uFFFD')) {
    const problem = `${name} is ${show(raw)}, which has bytes that are not UTF-8`;
    throw new MpiError('ERR_CONFIG', { problem, origin, remedy: 'Save it as UTF-8.' });
  }
  const value = text === undefined ? undefined : parseText(spec, text);
  if (value === undefined) {
    const [kind, remedy] = EXPECTED[spec.type];
    throw new MpiError('ERR_CONFIG', {
      problem: `${name} is ${show(raw)}, which is not ${kind}`,
      origin,
      remedy: spec.choices ? suggest(text ?? '', spec.choices) : remedy,
    });
  }
  if (typeof value === 'number' && (value < (spec.min ?? value) || value > (spec.max ?? value))) {
    throw new MpiError('ERR_CONFIG', {
      problem: `${name} is ${show(raw)}, which is out of range`,
      origin,
      remedy: `It must be ${describeRange(spec)}.`,
    });
  }
  return value;
}

/** `8192` as `8k`: the shortest exact form that a size parameter accepts. */
export function formatSize(bytes: number): string {
  for (const [unit, scale] of Object.entries({ g: 2 ** 30, m: 2 ** 20, k: 2 ** 10 })) {
    if (bytes >= scale && bytes % scale === 0) return `${bytes / scale}${unit}`;
  }
  return String(bytes);
}

/** A value as a user would write it. */
export function formatValue(type: ParamType, value: ParamValue): string {
  if (type === 'size') return formatSize(value as number);
  return value === '' ? '""' : String(value);
}
