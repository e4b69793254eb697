// Draws with Observable Plot into a DOM, so that the files need no script and names stay text.
import * as Plot from '@observablehq/plot';
import { formatBytes, seriesOf } from '../matrix/cell.js';
import { type CellResult, entryOf, type Results, type State } from '../results.js';
import { distinct } from '../usage.js';
import {
  bestKnownState,
  cLibrariesFor,
  labellerOf,
  ownColumns,
  ratingsOf,
  byWarmth,
  soundFigureOf,
  summariesOf,
} from './analysis.js';
import { wasBusy } from './doubts.js';
import type { Document, Element } from './dom.js';
import { formatNumber, formatRatio, printable } from './tables.js';

const HUES = [
  '#4269d0',
  '#e08a00',
  '#d6402f',
  '#2a9d8f',
  '#3c8a31',
  '#d1569b',
  '#8452d6',
  '#7a5230',
  '#58a6e8',
  '#6b7280',
  '#a3a51d',
  '#1f2a5c',
];
const DASHES = ['none', '5,3', '1.5,3'];
const STYLE = { fontSize: '12px', fontFamily: 'system-ui, sans-serif', color: '#1b1e23' };
const CHARACTER_WIDTH = 7;
const ROW_HEIGHT = 20;
const LONGEST_NAME = 40;

function shortened(name: string): string {
  const characters = [...printable(name)];
  return characters.length > LONGEST_NAME
    ? `${characters.slice(0, LONGEST_NAME).join('')}…`
    : characters.join('');
}

function marginFor(labels: readonly string[]): number {
  return 20 + CHARACTER_WIDTH * Math.max(0, ...labels.map(({ length }) => length));
}

/** 1, 2, 5, 10 and so on, or only the powers of ten over a wide range. */
function logTicks(values: readonly number[]): number[] {
  const [least, most] = [Math.min(...values) / 1.05, Math.max(...values) * 1.05];
  const steps = most / least > 300 ? [1] : [1, 2, 5];
  const all = Array.from({ length: 16 }, (_, at) =>
    steps.map((step) => Number(`${step}e${at - 6}`)),
  ).flat();
  return all.slice(
    Math.max(
      0,
      all.findLastIndex((tick) => tick <= least),
    ),
    all.findIndex((tick) => tick >= most) + 1 || undefined,
  );
}

function logScale(ticks: readonly number[]): Plot.ScaleOptions {
  return { type: 'log', domain: [ticks[0], ticks.at(-1)] };
}

export function titleOf({ cell, oversubscribed }: CellResult): string {
  return printable(`${seriesOf(cell)}, ${cell.ranks}${oversubscribed ? '*' : ''} ranks`);
}

export class Charts {
  constructor(
    private readonly document: Document,
    private readonly results: Results,
  ) {}

  /** Each tsmpi column's speed against the best C library, cell by cell. */
  speedUps(): Element | undefined {
    const { results } = this;
    const label = labellerOf(results);
    const rated = ownColumns(results).flatMap((column) => {
      const rivals = cLibrariesFor(results, column);
      const summary = summariesOf(byWarmth(results)[0].results, column, rivals).at(-1);
      return summary
        ? [{ name: column.name, summary, ratings: ratingsOf(results, column, rivals) }]
        : [];
    });
    if (rated.length === 0) return undefined;
    const points = rated.flatMap(({ name, ratings }) =>
      ratings.map(({ cell, ratio }) => ({ name, ratio, cell: printable(label(cell)) })),
    );
    const cells = results.cells
      .map(({ cell }) => printable(label(cell)))
      .filter((cell) => points.some((point) => point.cell === cell));
    const first = points.filter(({ name }) => name === rated[0].name);
    const [marginTop, marginBottom, marginLeft] = [40 + 18 * rated.length, 44, marginFor(cells)];
    const caption = ({ name, summary }: (typeof rated)[number]): string =>
      `● ${shortened(name)}: geometric mean ${formatRatio(summary.mean)} over ${summary.rated} cells${wasBusy(results) ? ', on a busy machine' : ''}`;
    const at = { x: 'ratio', y: 'cell' };
    const ticks = logTicks([1, ...points.map(({ ratio }) => ratio)]);
    return this.plot({
      width: marginLeft + 620,
      height: marginTop + marginBottom + ROW_HEIGHT * cells.length,
      ...{ marginTop, marginBottom, marginLeft, marginRight: 70 },
      x: logScale(ticks),
      y: { type: 'band', domain: cells, label: null, tickSize: 0, grid: true },
      marks: [
        Plot.gridX(ticks),
        // A log scale's own tickFormat would leave most of these ticks without a label.
        Plot.axisX(ticks, {
          text: (tick) => `${tick}x`,
          label: 'Speed against the best C library (above 1x is faster)',
          labelAnchor: 'center',
          labelArrow: false,
        }),
        Plot.ruleY(first, {
          y: 'cell',
          x1: 1,
          x2: 'ratio',
          stroke: this.hueOf(rated[0].name),
          strokeWidth: 6,
          strokeOpacity: 0.3,
        }),
        Plot.ruleX([1]),
        Plot.dot(points.toReversed(), {
          ...at,
          r: 4,
          fill: ({ name }) => this.hueOf(name),
          title: ({ name, ratio }) => `${printable(name)}: ${formatRatio(ratio)}`,
        }),
        Plot.text(first, {
          y: 'cell',
          text: ({ ratio }) => formatRatio(ratio),
          fill: this.hueOf(rated[0].name),
          frameAnchor: 'right',
          dx: 55,
        }),
        ...rated.map((column, row) =>
          Plot.text([caption(column)], {
            frameAnchor: 'top-left',
            dy: 16 + 18 * row - marginTop,
            fill: this.hueOf(column.name),
          }),
        ),
      ],
    });
  }

  /** Time against size, in one state, for cells that differ only in size. */
  curves(series: readonly CellResult[], state: State): Element | undefined {
    const points = series
      .toSorted((a, b) => a.cell.bytes - b.cell.bytes)
      .flatMap((result) =>
        result.entries.flatMap((entry) => {
          const { cell } = result;
          const time = soundFigureOf(this.results, result, entry, state)?.microseconds;
          return time === undefined ? [] : [{ name: entry.contestant, bytes: cell.bytes, time }];
        }),
      );
    const sizes = distinct(points.map(({ bytes }) => bytes));
    if (sizes.length < 2) return undefined;
    const names = distinct(points.map(({ name }) => name));
    const ticks = logTicks(points.map(({ time }) => time));
    const every = Math.ceil(sizes.length / 6);
    const legendWidth = 30 + marginFor(names.map(shortened));
    return this.plot({
      width: 420 + legendWidth,
      height: Math.max(300, 70 + 16 * names.length),
      ...{ marginLeft: 55, marginTop: 30, marginRight: legendWidth },
      x: { type: 'log', inset: 10 },
      y: logScale(ticks),
      marks: [
        Plot.axisX(
          sizes.filter((_, at) => at % every === 0),
          { text: formatBytes, label: null },
        ),
        Plot.gridY(ticks),
        Plot.axisY(ticks, { text: String, label: 'µs per call', labelArrow: false }),
        ...names.flatMap((name, row) => {
          const own = points.filter((point) => point.name === name);
          const [hue, dash] = [
            this.hueOf(name),
            Math.floor(this.indexOf(name) / HUES.length) % DASHES.length,
          ];
          const legend = `${['──', '– –', '····'][dash]} ${shortened(name)}`;
          return [
            Plot.line(own, { x: 'bytes', y: 'time', stroke: hue, strokeDasharray: DASHES[dash] }),
            Plot.dot(own, {
              x: 'bytes',
              y: 'time',
              fill: hue,
              r: 2.5,
              title: ({ time }) => `${printable(name)}: ${formatNumber(time)} µs`,
            }),
            Plot.text([legend], {
              frameAnchor: 'top-right',
              textAnchor: 'start',
              dx: 14,
              dy: 16 * row,
              fill: hue,
            }),
          ];
        }),
      ],
    });
  }

  /** The fastest contestant of each cell. The bare limits do not compete. */
  winners(): Element | undefined {
    const columns = this.results.contestants.filter(({ kind }) => kind !== 'limit');
    const sizeOf = (bytes: number): string => (bytes === 0 ? 'no size' : formatBytes(bytes));
    const tiles = this.results.cells.flatMap((result) => {
      const state = bestKnownState([result]);
      const [best] = columns
        .flatMap(({ name }) => {
          const time = soundFigureOf(
            this.results,
            result,
            entryOf(result, name),
            state,
          )?.microseconds;
          return time === undefined ? [] : [{ name, time }];
        })
        .sort((a, b) => a.time - b.time);
      return best ? [{ ...best, series: titleOf(result), bytes: result.cell.bytes }] : [];
    });
    if (tiles.length === 0) return undefined;
    const rows = distinct(tiles.map(({ series }) => series));
    const sizes = distinct(tiles.map(({ bytes }) => bytes)).sort((a, b) => a - b);
    const tileWidth = Math.max(70, marginFor(tiles.map(({ name }) => shortened(name))));
    const at = { x: 'bytes', y: 'series' };
    return this.plot({
      width: marginFor(rows) + tileWidth * sizes.length,
      height: 30 + 24 * rows.length,
      ...{ marginLeft: marginFor(rows), marginTop: 30, marginBottom: 0, padding: 0.06 },
      x: { type: 'band', domain: sizes, axis: 'top', tickFormat: sizeOf, tickSize: 0, label: null },
      y: { type: 'band', domain: rows, tickSize: 0, label: null },
      marks: [
        Plot.cell(tiles, {
          ...at,
          fill: ({ name }) => this.hueOf(name),
          title: ({ time }) => `${formatNumber(time)} µs`,
        }),
        Plot.text(tiles, {
          ...at,
          text: ({ name }) => shortened(name),
          fill: 'white',
          pointerEvents: 'none',
        }),
      ],
    });
  }

  private indexOf(name: string): number {
    return Math.max(
      0,
      this.results.contestants.findIndex((column) => column.name === name),
    );
  }

  private hueOf(name: string): string {
    return HUES[this.indexOf(name) % HUES.length];
  }

  private plot(options: Plot.PlotOptions): Element {
    return Plot.plot({
      ...options,
      document: this.document,
      style: STYLE,
      color: { type: 'identity' },
    });
  }
}
