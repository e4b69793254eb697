// What `tsmpi bench`, `tune` and `model` do. It is a bundle of its own, which no other command loads.
import { join } from 'node:path';
import { show } from '../framework/base/errors.js';
import type { BenchFlags, ReportFlags } from '../framework/cli/bench.js';
import { Roster } from './contestants/roster.js';
import { type Cell, keyOf, labelOf } from './matrix/cell.js';
import { type ContestantSpec, type Group, readMatrix } from './matrix/matrix.js';
import { model } from './model/command.js';
import { ownColumns } from './report/analysis.js';
import { compareResults } from './report/compare.js';
import { csvOf } from './report/csv.js';
import { describePaper } from './report/paper.js';
import { tableText, textOf } from './report/text.js';
import { entryOf, readResults, type Results } from './results.js';
import { type Race, racesOf, Session } from './run/session.js';
import { oneOf, prepareOutput, replaceFile, usageError } from './usage.js';

export { model };
export { tune } from './tune/tune.js';

/** `NAME=FLAGS`, or flags that are their own name. */
function variantOf(text: string): ContestantSpec {
  const [, name = text, flags = text] = /^([^-=][^=]*)=(.*)$/s.exec(text) ?? [];
  if (name.trim() === '') throw usageError('a variant is empty');
  return { name, flags };
}

function matches(cell: Cell, pattern: RegExp | undefined): boolean {
  return pattern === undefined || pattern.test(labelOf(cell)) || pattern.test(keyOf(cell));
}

async function plan(groups: readonly Group[], flags: BenchFlags, scratch: string): Promise<Race[]> {
  const roster = await Roster.create(flags, scratch);
  const variants = (flags.variant ?? []).map(variantOf);
  const wishes: Race[] = [];
  for (const group of groups) {
    const contestants = await roster.resolve([...group.contestants, ...variants]);
    wishes.push(...group.cells.map((cell) => ({ cell, contestants })));
  }
  const names = wishes.flatMap(({ contestants }) => contestants.map(({ column }) => column.name));
  const unwanted = (flags.without ?? []).flatMap((word) =>
    names.includes(word) ? word : roster.expand(word),
  );
  const races = racesOf(
    wishes
      .filter(({ cell }) => matches(cell, flags.cells))
      .map(({ cell, contestants }) => ({
        cell,
        contestants: contestants.filter(({ column }) => !unwanted.includes(column.name)),
      })),
  );
  if (races.length > 0) return races;
  throw usageError(
    'no cell is left that a contestant can run',
    'Without --cells, --list shows the cells.',
  );
}

function prepareOutputs({ output, svg }: ReportFlags, extensions: readonly string[]): void {
  if (output !== undefined)
    for (const extension of extensions) prepareOutput(`${output}.${extension}`);
  if (svg !== undefined) prepareOutput(svg);
}

async function present(results: Results, { output, svg }: ReportFlags): Promise<void> {
  console.log(textOf(results));
  if (output === undefined && svg === undefined) return;
  const { htmlOf, svgOf } = await import('./report/html.js');
  if (output !== undefined) {
    replaceFile(`${output}.csv`, csvOf(results));
    replaceFile(`${output}.html`, htmlOf(results));
  }
  if (svg === undefined) return;
  const chart = svgOf(results);
  if (chart) return replaceFile(svg, chart);
  console.error(`${show(svg)} was not written: no cell has a ratio against a C library.`);
  process.exitCode = 1;
}

export async function bench(flags: BenchFlags): Promise<void> {
  const { groups, settings, paper } = await readMatrix(flags);
  if (paper !== undefined && groups.length === 0) {
    console.log(`${tableText(describePaper(paper))}\n`);
    return flags.list ? undefined : model({ warmUp: settings.warmUp });
  }
  const session = new Session();
  const races = await plan(groups, flags, session.scratch);
  if (flags.list) {
    const rows = races.map(({ cell, contestants }) => [
      keyOf(cell),
      contestants.map(({ column }) => column.name).join(', '),
    ]);
    return console.log(tableText(rows));
  }
  const time = new Date().toISOString().slice(0, 19).replaceAll(':', '-');
  const output = flags.output?.replace(/\.(json|csv|html)$/, '') ?? join('bench-results', time);
  prepareOutputs({ ...flags, output }, ['json', 'csv', 'html']);

  const save = (results: Results): void =>
    replaceFile(`${output}.json`, `${JSON.stringify({ ...results, paper })}\n`);
  const results = await session.run(races, settings, save);
  if (results.cells.length > 0) {
    save(results);
    await present({ ...results, paper }, { ...flags, output });
    console.error(`\nWrote ${output}.json, .csv and .html`);
  }
  const hasFailed = ownColumns(results).some(({ name }) =>
    results.cells.some((result) => entryOf(result, name)?.status === 'failed'),
  );
  process.exitCode = session.interruptedWith ?? (hasFailed ? 1 : process.exitCode);
}

export async function report(path: string, flags: ReportFlags): Promise<void> {
  const results = readResults(path);
  const names = results.contestants.map(({ name }) => name);
  const unwanted = (flags.without ?? []).map((word) =>
    oneOf(word, names, 'a contestant in this file'),
  );
  const cells = results.cells
    .filter(({ cell }) => matches(cell, flags.cells))
    .map((result) => ({
      ...result,
      entries: result.entries.filter(({ contestant }) => !unwanted.includes(contestant)),
    }));
  if (cells.length === 0) throw usageError('no cell is left to report');
  const contestants = results.contestants.filter(({ name }) => !unwanted.includes(name));
  const outputs = { ...flags, output: flags.output?.replace(/\.(json|csv|html)$/, '') };
  prepareOutputs(outputs, ['csv', 'html']);
  await present({ ...results, cells, contestants }, outputs);
}

export function compare(first: string, second: string, percent: number): void {
  const { text, isWorse } = compareResults(readResults(first), readResults(second), percent);
  console.log(text);
  if (isWorse) process.exitCode = 1;
}
