import { nativeAddon } from '../../../framework/native/binding.js';

interface PageCalls {
  /** Turns read-ahead off or on. `pages` starts on a page boundary. Returns 0 or an errno. */
  adviseRandom(pages: ArrayBufferView, random: boolean): number;
  /** The NUMA node of each page, or a negated errno. `pages` starts on a page boundary. */
  nodesOfPages(pages: ArrayBufferView): number[];
}

const addon = nativeAddon<PageCalls>(import.meta.url);

// Linux gives a page to the NUMA node of whoever touches it first. Every range here starts on a
// page boundary.

/** Turns read-ahead off or on again, and returns whether the kernel took the advice. */
export function setReadAhead(pages: Uint8Array, enabled: boolean): boolean {
  return addon().adviseRandom(pages, !enabled) === 0;
}

/** The NUMA node of each page; `undefined` if it is untouched, or the kernel will not say. */
export function numaNodesOfPages(pages: Uint8Array): (number | undefined)[] {
  const nodes = addon().nodesOfPages(pages);
  return nodes.map((node) => (node < 0 ? undefined : node));
}
