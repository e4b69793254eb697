import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { Document, type Node } from 'yaml';
import type { ConfigurationFlags } from '../../framework/cli/configuration-options.js';
import { normalizeName } from '../../framework/mca/params.js';
import { CONFIG_FORMAT_VERSION } from '../../framework/mca/sources/structured-file.js';
import { formatBytes } from '../matrix/cell.js';
import { formatRatio, printable } from '../report/tables.js';
import type { TunedRule, Win } from './choice.js';

export interface TunedParameter {
  readonly name: string;
  readonly value: string;
  readonly gain: number;
}

function describeWin({ gain, cells: [{ bytes }] }: Win): string {
  return bytes === 0 ? formatRatio(gain) : `${formatRatio(gain)} at ${formatBytes(bytes)}`;
}

/** The file repeats the `--mca` and `--plugin` flags under which its entries were measured. */
export function configurationText(
  machine: string,
  flags: ConfigurationFlags,
  parameters: readonly TunedParameter[],
  rules: readonly TunedRule[],
): string {
  const document = new Document();
  const commented = (value: unknown, comment: string): Node =>
    Object.assign(document.createNode(value, { flow: true }), { comment: ` ${comment}` });
  const ruleNodes = rules.map(({ op, ranks, minBytes, maxBytes, contestant, wins }) => {
    const [use, algorithm] = contestant.replace('coll/', '').split(':');
    const rule = { op, minRanks: ranks, maxRanks: ranks, minBytes, maxBytes, use, algorithm };
    return commented(rule, wins.map(describeWin).join(', '));
  });
  document.contents = document.createNode({
    version: CONFIG_FORMAT_VERSION,
    // A relative path would be read from the file's own folder.
    plugins: flags.plugin?.map((spec) => (existsSync(spec) ? resolve(spec) : spec)),
    mca: Object.fromEntries([
      ...(flags.mca ?? []).map(([name, value]) => [normalizeName(name), value]),
      ...parameters.map(({ name, value, gain }) => [
        name,
        commented(value, `${formatRatio(gain)} over all sizes`),
      ]),
    ]),
    rules: ruleNodes,
  });
  document.commentBefore = [
    ` Written by tsmpi tune on ${printable(machine)}.`,
    ' Comments give the gain over the configuration that was in force. What is not here keeps its default.',
  ].join('\n');
  return document.toString({ lineWidth: 0 });
}
