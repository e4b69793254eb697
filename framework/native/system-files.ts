import { readdirSync, readFileSync } from 'node:fs';
import { isPortable } from './binding.js';

// Containers hide parts of /sys and /proc, so every reader has an answer for what is missing.
// The portable mode does not look.

export function readOptional(path: string): string | undefined {
  try {
    return isPortable() ? undefined : readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}

/** The numbers of a folder's entries `cpu0`, `cpu1` and so on, in order. */
export function numberedEntries(folder: string, stem: string): number[] {
  try {
    return (isPortable() ? [] : readdirSync(folder))
      .filter((name) => name.startsWith(stem) && /^\d+$/.test(name.slice(stem.length)))
      .map((name) => Number(name.slice(stem.length)))
      .sort((a, b) => a - b);
  } catch {
    return [];
  }
}

/** Expands the kernel's notation `0-3,8`. */
export function parseCpuList(text: string = ''): number[] {
  return [...text.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, at) => Number(first) + at),
  );
}
