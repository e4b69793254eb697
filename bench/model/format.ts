import { mean } from '../../components/common/cache-line-model/arithmetic.js';
import type { Band } from '../../components/common/cache-line-model/cache-line.js';
import { formatTable } from '../../framework/base/text-table.js';
import { formatSize } from '../../framework/mca/params.js';
import { warningOfLoad } from '../load.js';
import { type Calibration, lineCostsOf, perByteOf, workOf } from './calibration.js';
import type { Comparison, Estimate, Prediction } from './evaluation.js';
import type { Machine, Measurement, Survey } from './survey.js';

const rounded = (value: number): string => String(Number(value.toPrecision(3)));
const micros = (nanoseconds: number): string => rounded(nanoseconds / 1000);
const percent = (fraction: number): string => `${Math.round(100 * fraction)}%`;
const distinct = <Item>(items: readonly Item[]): Item[] => [...new Set(items)];

function formatBand({ min, max }: Band): string {
  return distinct([micros(min), micros(max)]).join('–');
}

function symbols(values: Record<string, number>): string {
  const pairs = Object.entries(values).map(([symbol, value]) => `${symbol} = ${rounded(value)}`);
  return pairs.join(', ');
}

function formatCalibration(calibration: Calibration): string {
  const { transfers, oneWay, near, far, sendOverhead: o, sendGap: g } = calibration;
  const { local, remote, memory, otherSocket } = lineCostsOf(calibration);
  const bySize = (curve: Calibration['oneWay'], name: (size: string) => string): string =>
    symbols(Object.fromEntries(curve.map(([bytes, time]) => [name(formatSize(bytes)), time])));
  const alpha = oneWay[0][1];
  const beta = perByteOf(calibration);
  const { startup: a, perLine: b, perSharedLine: B } = near.link;
  return formatTable([
    ...transfers.map(({ concurrent, times }) => [
      'τ-Lop',
      bySize(times, (size) => `L(${size}, ${concurrent})`),
    ]),
    ['Hockney', symbols({ α: alpha, β: beta })],
    ['LogGP', symbols({ L: Math.max(0, alpha - 2 * o), o, g, G: beta })],
    ['log_nP', bySize(oneWay, (size) => `2o(${size})`)],
    ['cache-line', symbols({ RL: local, RR: remote, RI: memory, ...(far && { RQ: otherSocket }) })],
    ['NUMA', symbols({ a, b, B, ...workOf(calibration) })],
    ['XPMEM', symbols({ C: calibration.exchange, c: calibration.combinePerByte })],
  ]);
}

/** One row for each key, and one column for each heading. */
function pivot<Item>(
  items: readonly Item[],
  leading: readonly string[],
  describe: (item: Item) => { row: string[]; heading: string; cell: string },
): string {
  const entries = items.map(describe);
  const headings = distinct(entries.map(({ heading }) => heading));
  const rows = new Map<string, string[]>();
  for (const { row, heading, cell } of entries) {
    const key = row.join('\n');
    if (!rows.has(key)) rows.set(key, [...row, ...headings.map(() => '-')]);
    rows.get(key)![row.length + headings.indexOf(heading)] = cell;
  }
  return formatTable([[...leading, ...headings], ...rows.values()]);
}

/** The models of messages share their workloads, and so a table; the others have one together. */
function formatComparisons(comparisons: readonly Comparison[]): string[] {
  const rivals = comparisons
    .filter(({ model }) => model === 'τ-Lop')
    .map(({ workload }) => workload);
  const hasRivals = ({ workload }: Estimate): boolean => rivals.includes(workload);
  const cellOf = ({ predicted, error }: Comparison): string =>
    `${formatBand(predicted)} (${error > 0 ? '+' : ''}${percent(error)})`;
  const groups = [comparisons.filter(hasRivals), comparisons.filter((item) => !hasRivals(item))];
  return groups.map((group) =>
    pivot(group, ['workload', 'bytes', 'measured'], (item) => ({
      row: [item.workload, formatSize(item.bytes), micros(item.measured)],
      heading: item.model,
      cell: cellOf(item),
    })),
  );
}

function formatErrors(comparisons: readonly Comparison[]): string {
  const errors = distinct(comparisons.map(({ model }) => model)).map((name) => {
    const own = comparisons.filter(({ model }) => model === name);
    return `${name} ${percent(mean(own.map(({ error }) => Math.abs(error))))}`;
  });
  return `Mean error: ${errors.join(', ')}`;
}

function formatPredictions(predictions: readonly Prediction[]): string {
  return pivot(predictions, ['workload', 'bytes', 'model'], (item) => ({
    row: [item.workload, formatSize(item.bytes), item.model],
    heading: `predicted ${item.sockets}x${item.perSocket}`,
    cell: formatBand(item.predicted),
  }));
}

const ASSUMED_SOCKETS =
  "No second socket was measured: crossing to one is assumed to cost, in proportion, what it does on Ramos and Hoefler's Sandy Bridge.";

/** Why the times should not be trusted, if there is a reason. */
export function warningsOf({ load = 0, usableCpus = Infinity, oversubscribed }: Machine): string[] {
  const warnings = [
    warningOfLoad(load, usableCpus),
    oversubscribed && 'The ranks outnumbered the CPUs, so these times are mostly waiting.',
  ];
  return warnings.flatMap((warning) => (warning ? `Warning: ${warning}` : []));
}

function formatEmptyCalls(measurements: readonly Measurement[]): string[] {
  const times = measurements.flatMap(({ emptyCall }) => emptyCall ?? []);
  if (times.length === 0) return [];
  const range = formatBand({ min: Math.min(...times), max: Math.max(...times) });
  return [`NUMA's times above include a measured empty call of ${range} µs. Those below do not.`];
}

export function formatReport(
  { machine, calibration, measurements }: Survey,
  comparisons: readonly Comparison[],
  predictions: readonly Prediction[],
): string {
  const { cpu, ranks, sockets } = machine;
  const assumesSockets = !calibration.far && predictions.some((item) => item.sockets > 1);
  return [
    ...warningsOf(machine),
    `Calibration in ns, with ${ranks} ranks on ${sockets} socket${sockets > 1 ? 's' : ''} of ${cpu}`,
    formatCalibration(calibration),
    'Measurement against the models, in µs, with their errors',
    ...formatComparisons(comparisons),
    formatErrors(comparisons),
    ...formatEmptyCalls(measurements),
    'Predictions, not measured: µs on SOCKETSxRANKS, with a core for each rank',
    formatPredictions(predictions),
    ...(assumesSockets ? [ASSUMED_SOCKETS] : []),
  ].join('\n\n');
}
