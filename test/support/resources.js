import { readdirSync, readFileSync } from 'node:fs';

function mebibytes(field) {
  const rollup = readFileSync('/proc/self/smaps_rollup', 'utf8');
  return Number(new RegExp(`^${field}:\\s+(\\d+) kB`, 'm').exec(rollup)[1]) / 1024;
}

/** What this process holds. A shared page is divided among those who have it mapped. */
export function resources() {
  return {
    residentMiB: mebibytes('Rss'),
    sharedMiB: mebibytes('Pss_Shmem'),
    mappings: readFileSync('/proc/self/maps', 'latin1').split('\n').length,
    descriptors: readdirSync('/proc/self/fd').length,
  };
}

/** The most of each resource, sampled while `round` runs `rounds` times. */
export function peakDuring(rounds, round) {
  const peak = resources();
  for (let done = 0; done < rounds; done++) {
    round(done);
    if (done % 499 !== 0) continue;
    for (const [name, now] of Object.entries(resources())) peak[name] = Math.max(peak[name], now);
  }
  return peak;
}
