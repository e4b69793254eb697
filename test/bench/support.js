export const cell = (bytes, workload = 'allreduce') => ({
  workload,
  bytes,
  ranks: 2,
  buffers: 'ordinary',
  data: 'unchanged',
});

/** `times` has a list of microseconds for each state, or is a status. */
export function entry(contestant, times) {
  if (typeof times === 'string')
    return { contestant, status: times, reason: 'a reason', samples: [] };
  const samples = Object.entries(times).flatMap(([state, list]) =>
    list.map((microseconds) => ({ microseconds, state, flag: [] })),
  );
  return { contestant, status: 'ok', samples };
}

export function cellResult(bytes, timesByName) {
  const entries = Object.entries(timesByName).map(([name, times]) => entry(name, times));
  return { cell: cell(bytes), oversubscribed: false, entries };
}

/** A result file, in which `openmpi` and `mpich` are the C libraries. */
export function results(...cells) {
  const names = new Set(
    cells.flatMap(({ entries }) => entries.map(({ contestant }) => contestant)),
  );
  return {
    format: 'tsmpi-bench',
    version: 1,
    started: '2026-01-01T00:00:00.000Z',
    complete: true,
    machine: {
      cpu: 'a CPU',
      usableCpus: 2,
      memoryBytes: 1,
      load: 0,
      system: 'Linux',
      node: 'v20',
      tsmpi: '0',
    },
    settings: { rounds: 3, passes: 1, warmUp: 0, farAbove: 0.15, timeout: 1 },
    contestants: [...names].map((name) => ({
      name,
      kind: ['openmpi', 'mpich'].includes(name) ? 'c' : 'tsmpi',
      medium: 'memory',
      description: name,
    })),
    cells,
  };
}
