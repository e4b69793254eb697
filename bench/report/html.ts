import { type Results, SETTLED_STATES } from '../results.js';
import { grouped } from '../usage.js';
import { Charts, titleOf } from './charts.js';
import { type Element, parseDocument } from './dom.js';
import { paperTables } from './paper.js';
import {
  describeMachine,
  notesOf,
  printable,
  summaryTable,
  type Table,
  timeTables,
  UNITS,
  warningsOf,
} from './tables.js';

const SKELETON = `<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>tsmpi bench</title>
<style>
  body { font: 14px/1.5 system-ui, sans-serif; color: #1b1e23; background: white; margin: 2rem; }
  h2 { margin-top: 2.5rem; }
  section { display: flex; flex-wrap: wrap; gap: 1.5rem; }
  figure { margin: 0 0 1.5rem; max-width: 100%; overflow-x: auto; }
  figure svg { max-width: none; }
  figcaption { font-weight: 600; }
  table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
  th, td { padding: 0.15rem 0.7rem; text-align: left; border-bottom: 1px solid #e3e5e8; }
</style></head><body></body></html>`;

/** All text enters as text nodes, so that the serialiser escapes it. */
export function htmlOf(results: Results): string {
  const document = parseDocument(SKELETON);
  const charts = new Charts(document, results);
  const element = (tag: string, ...children: (Element | string)[]): Element => {
    const parent = document.createElement(tag);
    parent.append(
      ...children.map((child) => (typeof child === 'string' ? printable(child) : child)),
    );
    return parent;
  };
  const table = (rows: Table): Element => {
    const lines = rows.map((row, at) =>
      element('tr', ...row.map((text) => element(at === 0 ? 'th' : 'td', text))),
    );
    return element('figure', element('table', ...lines));
  };
  const figure = (chart: Element | undefined): Element[] =>
    chart ? [element('figure', chart)] : [];
  const part = (heading: string, content: Element[]): Element[] =>
    content.length > 0 ? [element('h2', heading), ...content] : [];

  const curves = grouped(results.cells, titleOf).flatMap((series) =>
    SETTLED_STATES.flatMap((state) => {
      const chart = charts.curves(series, state);
      const caption = `${titleOf(series[0])}${state === 'any' ? '' : `, ${state} cores`}`;
      return chart ? [element('figure', element('figcaption', caption), chart)] : [];
    }),
  );
  const summary = summaryTable(results);
  const { rounds, passes, warmUp } = results.settings;
  document.body.append(
    element('h1', 'tsmpi bench'),
    ...warningsOf(results).map((warning) => element('p', element('strong', warning))),
    element('p', describeMachine(results)),
    element(
      'p',
      `Started ${results.started}. Rounds: ${rounds}; passes: ${passes}; warm-up: ${warmUp} s.`,
    ),
    ...part('Beside the paper', paperTables(results).map(table)),
    ...part(
      'Speed against the peers',
      summary.length > 1 ? [table(summary), ...figure(charts.speedUps())] : [],
    ),
    ...part('The fastest at each size', figure(charts.winners())),
    ...part('Time against size', curves.length > 0 ? [element('section', ...curves)] : []),
    ...part('All cells', [element('p', UNITS), ...timeTables(results).map(table)]),
    ...part(
      'Notes',
      notesOf(results).map((note) => element('p', note)),
    ),
    ...part('Contestants', [
      table([
        ['name', 'what ran'],
        ...results.contestants.map(({ name, description }) => [name, description]),
      ]),
    ]),
  );
  return document.toString();
}

/** The chart of speed-ups as a file of its own, or nothing if no cell has a ratio. */
export function svgOf(results: Results): string | undefined {
  const document = parseDocument(SKELETON);
  const chart = new Charts(document, results).speedUps();
  if (chart === undefined) return undefined;
  chart.setAttribute('xmlns', 'http://www.w3.org/2000/svg');
  // Dark pages would otherwise show through behind dark text.
  const ground = document.createElementNS('http://www.w3.org/2000/svg', 'rect');
  for (const [name, value] of Object.entries({ width: '100%', height: '100%', fill: 'white' })) {
    ground.setAttribute(name, value);
  }
  chart.prepend(ground);
  return `${chart.outerHTML}\n`;
}
