import { MpiError, show } from '../../base/errors.js';
import { suggest } from '../../base/suggest.js';
import { findName } from '../../mca/params.js';
import type { Pair } from '../mpirun-syntax.js';
import { type ComponentReport, frameworkOf, type ParamReport, type Report } from './report.js';

/** Open MPI's name for the parameters of a framework itself. */
const BASE = 'base';

function pick(wanted: string, names: readonly string[], what: string): readonly string[] {
  if (wanted === 'all') return names;
  const name = findName(wanted, names);
  if (name !== undefined) return [name];
  const problem = `${show(wanted)} is not a ${what}`;
  throw new MpiError('ERR_CONFIG', { problem, origin: '--param', remedy: suggest(wanted, names) });
}

function partsNamed(report: Report, [framework, name]: Pair): (ComponentReport | ParamReport)[] {
  const frameworks = pick(framework, [...new Set(report.params.map(frameworkOf))], 'framework');
  const members = report.components.filter((member) => frameworks.includes(member.framework));
  const names = [...members.map((member) => member.name), BASE];
  const wanted = pick(name, names, `component of ${framework}`);
  const base = report.params.filter((param) => frameworks.includes(frameworkOf(param)));
  return [
    ...members.filter((member) => wanted.includes(member.name)),
    ...(wanted.includes(BASE) ? base : []),
  ];
}

/** Keeps only what the `--param FRAMEWORK COMPONENT` options name. */
export function narrowReport(report: Report, pairs: readonly Pair[]): Report {
  const named = new Set(pairs.flatMap((pair) => partsNamed(report, pair)));
  return {
    components: report.components.filter((component) => named.has(component)),
    params: report.params.filter((param) => named.has(param)),
    rules: [],
    selection: undefined,
  };
}
