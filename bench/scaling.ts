// CPU time and resident memory at a usual size and at ten times that, for docs/limits.md.
import { launch } from 'tsmpi';

const USUAL_SIZES = {
  ranks: 4,
  'message bytes': 2 ** 24,
  'unexpected messages': 50_000,
  'posted receives': 50_000,
  'live communicators': 500,
  'live heap arrays': 20_000,
};

for (const [name, usual] of Object.entries(USUAL_SIZES)) {
  for (const size of [usual, 10 * usual]) {
    process.stdout.write(`${size} ${name}: `);
    const { exitCode } = await launch(new URL('ranks/scaling.ts', import.meta.url), {
      ranks: name === 'ranks' ? size : 2,
      args: [name, String(size)],
      // Polling would count as work.
      mca: { mpi_spin_microseconds: 0 },
    });
    if (exitCode !== 0) process.exit(exitCode);
  }
}
