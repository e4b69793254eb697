import { accessSync, constants, mkdirSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { z } from 'zod';
import { messageOf, MpiError, show } from '../framework/base/errors.js';
import { suggest } from '../framework/base/suggest.js';
import { findName } from '../framework/mca/params.js';

export function usageError(problem: string, remedy?: string, origin?: string): MpiError {
  return new MpiError('ERR_CONFIG', { problem, remedy, origin });
}

/** The valid name that `word` spells. `role` is as in "a workload". */
export function oneOf<Name extends string>(
  word: string,
  names: readonly Name[],
  role: string,
): Name {
  const name = findName(word, names);
  if (name === undefined) throw usageError(`${show(word)} is not ${role}`, suggest(word, names));
  return name as Name;
}

export function validated<Shape>(
  schema: z.ZodType<Shape>,
  content: unknown,
  origin: string,
): Shape {
  const { data, error } = schema.safeParse(content);
  if (error === undefined) return data;
  const { path, message } = error.issues[0];
  throw usageError(path.length > 0 ? `${path.join('.')}: ${message}` : message, undefined, origin);
}

export function distinct<Item>(items: readonly Item[]): Item[] {
  return [...new Set(items)];
}

/** Gathers items with equal keys, in the order of their first appearance. */
export function grouped<Item>(items: readonly Item[], keyOf: (item: Item) => unknown): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const key = JSON.stringify(keyOf(item));
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return [...groups.values()];
}

/** Finds out before a long run, and not after it, that its results have nowhere to go. */
export function prepareOutput(path: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true });
    accessSync(dirname(path), constants.W_OK);
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) {
      throw new Error('it is not a regular file');
    }
  } catch (cause) {
    throw usageError(`${show(path)} cannot be written: ${messageOf(cause)}`);
  }
}

/** An interruption leaves either the old file or the new one. */
export function replaceFile(path: string, content: string): void {
  const draft = `${path}.${process.pid}.part`;
  writeFileSync(draft, content);
  renameSync(draft, path);
}
