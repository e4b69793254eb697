import { formatSize, type ParamValue } from '../../mca/params.js';
import { formatTable } from '../table.js';
import type { ComponentReport, ParamReport, Report } from './report.js';

function formatValue({ type }: ParamReport, value: ParamValue): string {
  if (type === 'size') return formatSize(value as number);
  return value === '' ? '""' : String(value);
}

function section(title: string, body: string): string[] {
  return body === '' ? [] : [`${title}\n${body.replace(/^/gm, '  ')}`];
}

function describeParam(param: ParamReport): string {
  const kind = param.choices?.join(' | ') ?? param.type;
  const source = param.source === 'default' ? '' : `; set by ${param.source}`;
  const facts = `${kind}; default ${formatValue(param, param.default)}${source}`;
  return `${param.name} = ${formatValue(param, param.value)}  (${facts})\n    ${param.help}`;
}

function componentRow({ framework, name, priority, reason, help }: ComponentReport): string[] {
  return [`${framework}/${name}`, String(priority), reason ? `Not available: ${reason}` : help];
}

function formatSelection({ selection }: Report): string[] {
  if (selection === undefined) return [];
  const coll = selection.coll.map(({ operation, minBytes, component, algorithm }) => [
    minBytes === 0 ? operation : '',
    minBytes === 0 ? '' : `from ${formatSize(minBytes)}`,
    component,
    algorithm,
  ]);
  const rows = [['pml', '', selection.pml ?? 'none'], ...coll];
  const btl = `btl, best first: ${selection.btl.join(', ') || 'none'}`;
  return section(`Selection for ${selection.ranks} ranks`, `${btl}\n${formatTable(rows)}`);
}

export function formatText(report: Report, describe: boolean): string {
  const params = [...report.params, ...report.components.flatMap((component) => component.params)];
  const paramRows = params.map((param) => [
    param.name,
    formatValue(param, param.value),
    param.source,
  ]);
  return [
    ...section('Components and priorities', formatTable(report.components.map(componentRow))),
    ...section(
      'Parameters',
      describe ? params.map(describeParam).join('\n') : formatTable(paramRows),
    ),
    ...formatSelection(report),
  ].join('\n\n');
}

/** As `ompi_info --parsable`: fields joined by colons, with a last one that holds a colon quoted. */
function line(...fields: ParamValue[]): string {
  const last = String(fields.pop());
  return [...fields, /[:"\n]/.test(last) ? JSON.stringify(last) : last].join(':');
}

function paramLines(framework: string, component: string, param: ParamReport): string[] {
  const fields = ['value', 'source', 'default', 'type', 'help'] as const;
  return fields.map((field) =>
    line('mca', framework, component, 'param', param.name, field, param[field]),
  );
}

export function formatParsable({ components, params, selection }: Report): string {
  return [
    ...params.flatMap((param) => paramLines(param.name.split('_')[0], 'base', param)),
    ...components.flatMap(({ framework, name, priority, available, reason, params }) => [
      line('mca', framework, name, 'priority', priority),
      line('mca', framework, name, 'available', available),
      ...(reason === undefined ? [] : [line('mca', framework, name, 'reason', reason)]),
      ...params.flatMap((param) => paramLines(framework, name, param)),
    ]),
    ...(selection?.coll ?? []).map(({ operation, minBytes, component, algorithm }) =>
      line('selection', 'coll', operation, minBytes, component, algorithm),
    ),
  ].join('\n');
}
