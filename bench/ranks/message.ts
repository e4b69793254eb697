/** What the workloads on values send. peers/everyday.py has the same. */
export const VALUES: Record<string, (length: number) => unknown> = {
  objects: (length) => ({
    id: length,
    name: 'sample',
    values: Array.from({ length }, (_, i) => i + 0.5),
  }),
  records: () => Array.from({ length: 1000 }, (_, id) => ({ id, name: `row${id}`, score: id / 3 })),
  attachment: (length) => ({ step: 3, data: Float64Array.from({ length }, (_, i) => i) }),
};
