/** What the `objects` workload sends. */
export function objectOf(length: number): unknown {
  return { id: length, name: 'sample', values: Array.from({ length }, (_, i) => i + 0.5) };
}
