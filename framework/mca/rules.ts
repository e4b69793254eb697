import { MpiError, show } from '../base/errors.js';
import { type OperationName, OPERATIONS, SIZELESS_OPERATIONS } from '../base/operations.js';
import { isRecord } from '../base/records.js';
import { suggest } from '../base/suggest.js';
import type { CatalogEntry } from './catalog.js';
import { findName, type Param, param, parseValue } from './params.js';

/** Sends the calls of one operation, within inclusive bounds, to one coll component. */
export interface Rule {
  readonly op: OperationName;
  readonly minBytes: number;
  readonly maxBytes: number;
  readonly minRanks: number;
  readonly maxRanks: number;
  readonly use: string;
  readonly algorithm?: string;
  readonly origin: string;
}

export const UNBOUNDED = Number.MAX_SAFE_INTEGER;

export const RULE_BOUNDS = {
  minBytes: param.size({ default: 0, help: 'The smallest call that matches.' }),
  maxBytes: param.size({ default: UNBOUNDED, help: 'The largest call that matches.' }),
  minRanks: param.int({ default: 1, min: 1, help: 'The smallest communicator that matches.' }),
  maxRanks: param.int({ default: UNBOUNDED, min: 1, help: 'The largest that matches.' }),
};
const KEYS = ['op', ...Object.keys(RULE_BOUNDS), 'use', 'algorithm'];

/** Renames an object's keys to the valid ones that they spell, or throws for an unknown one. */
export function withKnownKeys(
  fields: Record<string, unknown>,
  keys: readonly string[],
  origin: string,
): Record<string, unknown> {
  const known: Record<string, unknown> = {};
  for (const [written, value] of Object.entries(fields)) {
    const key = findName(written, keys);
    if (key === undefined) {
      const problem = `${show(written)} is not a known key`;
      throw new MpiError('ERR_CONFIG', { problem, origin, remedy: suggest(written, keys) });
    }
    if (Object.hasOwn(known, key)) {
      const problem = `${key} is given twice, the second time as ${show(written)}`;
      throw new MpiError('ERR_CONFIG', { problem, origin });
    }
    known[key] = value;
  }
  return known;
}

export function parseRule(raw: unknown, origin: string, colls: readonly CatalogEntry[]): Rule {
  if (!isRecord(raw)) {
    const remedy = 'Write it as { op: bcast, maxBytes: 4k, use: NAME }.';
    throw new MpiError('ERR_CONFIG', { problem: `${show(raw)} is not a rule`, origin, remedy });
  }
  const fields = withKnownKeys(raw, KEYS, origin);

  const choice = (key: string, choices: readonly string[]): string => {
    if (fields[key] === undefined) {
      const remedy = `The choices are ${choices.join(', ')}.`;
      throw new MpiError('ERR_CONFIG', { problem: `a rule lacks "${key}"`, origin, remedy });
    }
    const spec: Param = { type: 'enum', choices, default: '', help: '' };
    return parseValue(key, spec, fields[key], origin) as string;
  };
  const bound = (key: keyof typeof RULE_BOUNDS): number => {
    const written = fields[key] ?? RULE_BOUNDS[key].default;
    if (key.startsWith('max') && (written === Infinity || written === 'inf')) return UNBOUNDED;
    return parseValue(key, RULE_BOUNDS[key], written, origin) as number;
  };

  const op = choice('op', OPERATIONS) as OperationName;
  const names = colls.map(({ name }) => name);
  const use = choice('use', names);
  const algorithms = colls[names.indexOf(use)].algorithms[op] ?? [];
  const rule: Rule = {
    op,
    minBytes: bound('minBytes'),
    maxBytes: bound('maxBytes'),
    minRanks: bound('minRanks'),
    maxRanks: bound('maxRanks'),
    use,
    algorithm: fields.algorithm === undefined ? undefined : choice('algorithm', algorithms),
    origin,
  };
  if (rule.minBytes > rule.maxBytes || rule.minRanks > rule.maxRanks) {
    const problem = 'a rule can never match: one of its minimums is above its maximum';
    throw new MpiError('ERR_CONFIG', { problem, origin });
  }
  if (rule.minBytes > 0 && SIZELESS_OPERATIONS.includes(op)) {
    const problem = `a rule can never match: every ${op} counts as 0 bytes`;
    throw new MpiError('ERR_CONFIG', { problem, origin, remedy: 'Remove its minBytes.' });
  }
  return rule;
}
