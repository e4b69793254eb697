import { formatTable } from '../../base/text-table.js';
import { describeRange, formatSize, formatValue, type ParamValue } from '../../mca/params.js';
import { type Rule, UNBOUNDED } from '../../mca/rules.js';
import { NO_COMPONENT } from './coll-selection.js';
import { type ComponentReport, frameworkOf, type ParamReport, type Report } from './report.js';

function section(title: string, body: string): string[] {
  return body === '' ? [] : [`${title}\n${body.replace(/^/gm, '  ')}`];
}

function describeParam(param: ParamReport): string {
  const { name, type, value, source, help } = param;
  const facts = [
    param.choices?.join(' | ') ?? type,
    describeRange(param),
    `default ${formatValue(type, param.default)}`,
    source === 'default' ? undefined : `set by ${source}`,
  ];
  return `${name} = ${formatValue(type, value)}  (${facts.filter(Boolean).join('; ')})\n    ${help}`;
}

function describeBounds(min: number, max: number, format: (bound: number) => string): string {
  return max === UNBOUNDED ? `from ${format(min)}` : `${format(min)} to ${format(max)}`;
}

function ruleRow(rule: Rule): string[] {
  return [
    rule.op,
    `${describeBounds(rule.minBytes, rule.maxBytes, formatSize)} bytes`,
    `${describeBounds(rule.minRanks, rule.maxRanks, String)} ranks`,
    rule.use,
    rule.algorithm ?? '',
    rule.origin,
  ];
}

function componentRow({ framework, name, priority, reason, help }: ComponentReport): string[] {
  return [`${framework}/${name}`, String(priority), reason ? `Not available: ${reason}` : help];
}

function formatSelection({ selection }: Report): string[] {
  if (selection === undefined) return [];
  const coll = selection.coll.map(({ operation, minBytes, component, algorithm, reason }) => [
    minBytes === 0 ? operation : '',
    minBytes === 0 ? '' : `from ${formatSize(minBytes)}`,
    component,
    component === NO_COMPONENT ? reason : algorithm,
  ]);
  const rows = [['pml', '', selection.pml ?? 'none'], ...coll];
  const btl = `btl, best first: ${selection.btl.join(', ') || 'none'}`;
  return section(`Selection for ${selection.ranks} ranks`, `${btl}\n${formatTable(rows)}`);
}

export function formatText(report: Report, describe: boolean): string {
  const params = [...report.params, ...report.components.flatMap((component) => component.params)];
  const paramRows = params.map((param) => [
    param.name,
    formatValue(param.type, param.value),
    param.source,
  ]);
  return [
    ...section('Components and priorities', formatTable(report.components.map(componentRow))),
    ...section(
      'Parameters',
      describe ? params.map(describeParam).join('\n') : formatTable(paramRows),
    ),
    ...section('Rules, in order', formatTable(report.rules.map(ruleRow))),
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

function selectionLines(selection: Report['selection']): string[] {
  if (selection === undefined) return [];
  return [
    line('selection', 'pml', selection.pml ?? 'none'),
    line('selection', 'btl', selection.btl.join(',')),
    ...selection.coll.map(({ operation, minBytes, component, algorithm }) =>
      line('selection', 'coll', operation, minBytes, component, algorithm),
    ),
  ];
}

export function formatParsable({ components, params, selection }: Report): string {
  return [
    ...params.flatMap((param) => paramLines(frameworkOf(param), 'base', param)),
    ...components.flatMap(({ framework, name, priority, available, reason, params }) => [
      line('mca', framework, name, 'priority', priority),
      line('mca', framework, name, 'available', available),
      ...(reason === undefined ? [] : [line('mca', framework, name, 'reason', reason)]),
      ...params.flatMap((param) => paramLines(framework, name, param)),
    ]),
    ...selectionLines(selection),
  ].join('\n');
}
