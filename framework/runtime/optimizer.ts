import type { Job } from '../boot/job.js';

const BY_COUNT = ['--invocation-count-for-turbofan=24000', '--invocation-count-for-maglev=3200'];
/** Eight times V8's own thresholds, by Node's major version. V8 complains of a flag that it lacks. */
const FLAGS: Record<number, readonly string[] | undefined> = {
  20: ['--interrupt-budget=540672'],
  22: BY_COUNT,
  24: BY_COUNT,
};

function isSetByUser(flag: string): boolean {
  const [name] = flag.split('=');
  return process.execArgv.some((word) => word.replaceAll('_', '-').startsWith(name));
}

/**
 * V8 optimizes a function after a fraction of a millisecond, at ten times that cost, because it
 * counts on an idle CPU to do so. Where ranks have them all, each compilation stalls every rank.
 */
export async function deferOptimization(job: Job): Promise<void> {
  const flags = FLAGS[parseInt(process.versions.node)];
  if (flags === undefined || job.size === 1 || job.spareCpus > 0) return;
  // The flags would hold for the program that has started these threads too.
  if (job.launcherPid === process.pid) return;
  const { setFlagsFromString } = await import('node:v8');
  for (const flag of flags) if (!isSetByUser(flag)) setFlagsFromString(flag);
}
