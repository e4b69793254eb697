import { adviceOn } from './advice.js';
import { CLASS_LIMITS, type RegionSummary, type Tally } from './totals.js';

const HEADINGS = ['call', 'size', 'transfers', 'transfer time', 'min overlap', 'max overlap'];
/** Single transfers are quicker than the table now and then. */
const TOLERATED_ERRORS = 0.1;

const milliseconds = (microseconds: number): string => `${(microseconds / 1000).toFixed(3)} ms`;
const share = (part: number, whole: number): string => `${Math.round((100 * part) / whole || 0)}%`;

function sizeOf({ sizeClass }: Tally): string {
  const isLast = sizeClass === CLASS_LIMITS.length;
  const kibibytes = CLASS_LIMITS[isLast ? sizeClass - 1 : sizeClass] / 1024;
  return `${isLast ? 'over' : 'to'} ${kibibytes < 1024 ? `${kibibytes}k` : `${kibibytes / 1024}m`}`;
}

function formatTallies(tallies: readonly Tally[]): string[] {
  if (tallies.length === 0) return [];
  const rows = tallies.map((tally) => [
    tally.call,
    sizeOf(tally),
    String(tally.transfers),
    milliseconds(tally.transferTime),
    share(tally.minOverlap, tally.transferTime),
    share(tally.maxOverlap, tally.transferTime),
  ]);
  const all = [HEADINGS, ...rows];
  const widths = HEADINGS.map((_, column) => Math.max(...all.map((row) => row[column].length)));
  return all.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at]))
      .join('  ')
      .trimEnd(),
  );
}

function formatRegion(region: RegionSummary): string[] {
  const { name, computeTime, callTime, tallies } = region;
  const title = name === null ? 'Outside any region' : `Region ${JSON.stringify(name)}`;
  const changes = adviceOn(region).map(({ tally, stake, text }) => {
    const subject = tally === undefined ? '' : `${tally.call} ${sizeOf(tally)}, `;
    return `Change (${subject}up to ${milliseconds(stake)}): ${text}`;
  });
  if (changes.length === 0 && tallies.length > 0) changes.push('Nothing to change.');
  return [
    `${title}: ${milliseconds(computeTime)} computing, ${milliseconds(callTime)} in calls`,
    ...[...formatTallies(tallies), ...changes].map((line) => `  ${line}`),
  ];
}

function caveats(regions: readonly RegionSummary[], isCalibrated: boolean): string[] {
  if (!isCalibrated)
    return ['Transfer times are those of a local copy. --profile measures real ones.'];
  const tallies = regions.flatMap((region) => region.tallies);
  const errors = tallies.reduce((sum, tally) => sum + tally.calibrationErrors, 0);
  const large = tallies.reduce((sum, tally) => sum + tally.transfers - tally.eager, 0);
  if (errors <= TOLERATED_ERRORS * large) return [];
  return [`${errors} transfers were quicker than the table, so the minima may be too high.`];
}

export function formatReport(
  rank: number,
  regions: readonly RegionSummary[],
  isCalibrated: boolean,
): string {
  const lines = [...regions.flatMap(formatRegion), ...caveats(regions, isCalibrated)];
  return [`overlap on rank ${rank}`, ...lines.map((line) => `  ${line}`)].join('\n');
}
