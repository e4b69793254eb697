import { native } from '../native/binding.js';

// Linux gives a page to the NUMA node of whoever touches it first. Every range here starts on a
// page boundary.

/** Turns read-ahead off or on again, and returns whether the kernel took the advice. */
export function setReadAhead(pages: Uint8Array, enabled: boolean): boolean {
  return native().adviseRandom(pages, !enabled) === 0;
}

/** The NUMA node of each page; `undefined` if it is untouched, or the kernel will not say. */
export function numaNodesOfPages(pages: Uint8Array): (number | undefined)[] {
  const nodes = native().nodesOfPages(pages);
  return nodes.map((node) => (node < 0 ? undefined : node));
}
