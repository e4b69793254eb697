/** The warning for measurements that began with more work than CPUs, if they did. */
export function warningOfLoad(load: number, usableCpus: number): string | undefined {
  if (load <= usableCpus) return undefined;
  return `The machine was busy as the run began: its load was ${load}.`;
}
