// Writes the files that follow from the code's declarations: generate [--check] [FOLDER]
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { packagePath } from '../framework/base/package-root.js';
import { type CatalogEntry, labelOf, readCatalog } from '../framework/mca/catalog.js';
import { FRAMEWORK_NAMES } from '../framework/mca/component.js';
import { Configuration, type ResolvedParam } from '../framework/mca/configuration.js';
import { CORE_PARAMS } from '../framework/mca/core-params.js';
import { describeRange, formatValue } from '../framework/mca/params.js';
import { schemaOf } from '../framework/mca/schema.js';
import { referencePage } from './reference.js';

const INTRODUCTION = `# Parameters

\`npm run generate\` writes this page from the components' declarations.
[Configuration](configuration.md) says how to set a parameter, and \`tsmpi info\` shows the values
in force.`;

function code(text: string): string {
  return `\`${text}\``;
}

function table(header: string[], rows: string[][]): string {
  const line = (cells: string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [header, header.map(() => '---'), ...rows].map(line).join('\n');
}

function parameterTable(params: ResolvedParam[]): string {
  const rows = params.map(({ name, spec }) => [
    code(name),
    (spec.choices?.map(code) ?? [spec.type, describeRange(spec)]).filter(Boolean).join(', '),
    code(formatValue(spec.type, spec.default)),
    spec.help,
  ]);
  return table(['Name', 'Values', 'Default', 'Meaning'], rows);
}

function componentSection(entry: CatalogEntry, configuration: Configuration): string[] {
  const params = Object.keys(entry.params).map((key) => configuration.paramOf(entry, key));
  const algorithms = Object.entries(entry.algorithms).map(([operation, names]) => [
    code(operation),
    names.map(code).join(', '),
  ]);
  return [
    `## ${labelOf(entry)}`,
    entry.help,
    parameterTable(params),
    ...(algorithms.length > 0 ? [table(['Operation', 'Algorithms for rules'], algorithms)] : []),
  ];
}

function parametersPage(configuration: Configuration): string {
  const core = Object.keys(CORE_PARAMS).map((name) => configuration.get(name));
  const components = FRAMEWORK_NAMES.flatMap((framework) => configuration.componentsOf(framework));
  return [
    INTRODUCTION,
    '## Frameworks and core',
    parameterTable(core),
    ...components.flatMap((entry) => componentSection(entry, configuration)),
  ].join('\n\n');
}

async function formatted(file: string, text: string): Promise<string> {
  const config = packagePath('.prettierrc.json');
  const options = await resolveConfig(packagePath(file), { config, editorconfig: false });
  return format(text, { ...options, filepath: file });
}

const { values, positionals } = parseArgs({
  options: { check: { type: 'boolean' } },
  allowPositionals: true,
});
// No layers and no plugins, so that nobody's own settings reach the output.
const declarations = new Configuration({ catalog: await readCatalog([]), layers: [] });
const outputs = {
  'configs/schema.json': JSON.stringify(schemaOf(declarations)),
  'docs/parameters.md': parametersPage(declarations),
  'docs/exports.md': referencePage(packagePath()),
};

for (const [file, text] of Object.entries(outputs)) {
  const path = join(positionals[0] ?? packagePath(), file);
  const wanted = await formatted(file, text);
  if (!values.check) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, wanted);
  } else if (!existsSync(path) || readFileSync(path, 'utf8') !== wanted) {
    console.error(`${file} is stale. Run "npm run generate".`);
    process.exitCode = 1;
  }
}
