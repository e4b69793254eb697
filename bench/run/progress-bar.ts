import { SingleBar } from 'cli-progress';

const LOG_EVERY_MILLISECONDS = 10_000;

/** A bar on standard error; where that is no terminal, a line now and then. */
export function startProgressBar(total: number): SingleBar {
  const bar: SingleBar = new SingleBar({
    format: '{bar} {percentage}%, {eta_formatted} left  {label}',
    barsize: 24,
    etaBuffer: total + 1,
    noTTYOutput: true,
    notTTYSchedule: LOG_EVERY_MILLISECONDS,
    // Cutting the line keeps the terminal's own settings untouched.
    linewrap: true,
    clearOnComplete: true,
    formatTime: (seconds) => {
      if (!Number.isFinite(seconds) || bar.getProgress() === 0) return 'some time';
      return seconds < 100 ? `${seconds} s` : `${Math.round(seconds / 60)} min`;
    },
  });
  bar.start(total, 0, { label: '' });
  return bar;
}
