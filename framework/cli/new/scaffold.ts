import {
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, isAbsolute, join, relative } from 'node:path';
import { messageOf, MpiError, show } from '../../base/errors.js';
import { packagePath } from '../../base/package-root.js';
import { prefixOf, readCatalog } from '../../mca/catalog.js';
import type { FrameworkName } from '../../mca/component.js';
import { COMPONENT_NAME } from '../../mca/declaration.js';
import { normalizeName } from '../../mca/params.js';
import { quote } from '../../testing/repeat-command.js';

interface Manifest {
  readonly version: string;
  readonly devDependencies: Record<string, string>;
}

async function checkName(framework: FrameworkName, name: string): Promise<void> {
  if (!COMPONENT_NAME.test(name)) {
    const problem = `the name ${show(name)} is not lower-case words joined by hyphens`;
    throw new MpiError('ERR_CONFIG', { problem, remedy: `Try one like my-${framework}.` });
  }
  if ((await readCatalog([])).some((entry) => prefixOf(entry) === prefixOf({ framework, name }))) {
    const problem = `tsmpi has a ${framework} component named ${name} already`;
    throw new MpiError('ERR_CONFIG', { problem, remedy: `Try my-${name}.` });
  }
}

/** `library` is the way to the tsmpi that runs this command. A link to it needs no registry. */
function manifestOf(framework: string, name: string, library: string): object {
  const { version, devDependencies } = JSON.parse(
    readFileSync(packagePath('package.json'), 'utf8'),
  ) as Manifest;
  const tools = ['@types/node', 'mocha', 'typescript'].map((tool) => [tool, devDependencies[tool]]);
  return {
    name: `tsmpi-${framework}-${name}`,
    version: '0.1.0',
    description: `A ${framework} component for tsmpi`,
    keywords: ['tsmpi', 'tsmpi-plugin'],
    type: 'module',
    exports: './index.ts',
    files: ['**/*.ts'],
    scripts: {
      pretest: 'test -e node_modules/.bin/mocha || npm install --include=dev',
      test: 'mocha',
      typecheck: 'tsc',
    },
    peerDependencies: { tsmpi: `^${version}` },
    devDependencies: { ...Object.fromEntries(tools), tsmpi: `file:${library}` },
  };
}

/** The flags of `tsmpi run` that load the component and make the job use it. */
function runFlags(framework: string, name: string, spec: string): string {
  // The shipped rules outrank a collective's own priority, until a list switches them off.
  const list = framework === 'coll' ? ` --mca coll ${name},basic` : '';
  return `--plugin ${spec}${list}`;
}

function filesOf(framework: string, name: string, library: string): Record<string, string> {
  const blanks: Record<string, string> = {
    'template-name': name,
    template_name: normalizeName(name),
    'template-framework': framework,
    'template-flags': runFlags(framework, name, '.'),
  };
  const anyBlank = new RegExp(Object.keys(blanks).join('|'), 'g');
  const fill = (...path: string[]): string => {
    const template = readFileSync(packagePath('templates', ...path), 'utf8');
    return template.replace(anyBlank, (blank) => blanks[blank]);
  };
  return {
    'index.ts': fill(framework, 'index.ts'),
    'test/conformance.test.js': fill('package', 'conformance.test.js'),
    'README.md': fill('package', 'README.md'),
    'tsconfig.json': fill('package', 'tsconfig.template.json'),
    'package.json': `${JSON.stringify(manifestOf(framework, name, library), null, 2)}\n`,
    '.gitignore': 'node_modules/\n',
  };
}

function writePackage(framework: string, name: string, folder: string): void {
  mkdirSync(folder, { recursive: true });
  if (readdirSync(folder).length > 0) throw new Error('it is not empty');
  const library = relative(realpathSync(folder), packagePath());
  mkdirSync(join(folder, 'test'));
  for (const [file, text] of Object.entries(filesOf(framework, name, library))) {
    writeFileSync(join(folder, file), text);
  }
  // What `npm install` will make too, so that the plugin loads before that.
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(join('..', library), join(folder, 'node_modules', 'tsmpi'));
}

/** Writes a component's package into `folder`, and returns what to tell its author. */
export async function scaffold(framework: string, folder: string): Promise<string> {
  const name = basename(folder);
  await checkName(framework as FrameworkName, name);
  try {
    writePackage(framework, name, folder);
  } catch (cause) {
    const problem = `cannot write a package into ${show(folder)}: ${messageOf(cause)}`;
    throw new MpiError('ERR_CONFIG', { problem, cause });
  }
  const spec = quote(isAbsolute(folder) || /^\.\.?\//.test(folder) ? folder : `./${folder}`);
  return [
    `Wrote ${framework}/${name}. Its code is ${join(folder, 'index.ts')}. Next:`,
    `  npx tsmpi verify ${spec}`,
    `  npx tsmpi run ${runFlags(framework, name, spec)} PROGRAM`,
    `  cd ${spec} && npm test`,
  ].join('\n');
}
