import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, extname, isAbsolute, join, relative } from 'node:path';
import { messageOf, MpiError, show } from '../../base/errors.js';
import { packagePath } from '../../base/package-root.js';
import { prefixOf, readCatalog } from '../../mca/catalog.js';
import type { FrameworkName } from '../../mca/component.js';
import { COMPONENT_NAME } from '../../mca/declaration.js';
import { quote } from '../../testing/repeat-command.js';

interface Manifest {
  readonly version: string;
  readonly devDependencies: Record<string, string>;
}

interface Wish {
  readonly framework: string;
  readonly name: string;
  /** A folder of templates/. */
  readonly template: string;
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
    files: ['**/*.ts', 'native'],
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

function filesOf({ framework, name, template }: Wish, library: string): Record<string, string> {
  const blanks: Record<string, string> = {
    'template-name': name,
    'template-framework': framework,
    'template-flags': runFlags(framework, name, '.'),
  };
  const anyBlank = new RegExp(Object.keys(blanks).join('|'), 'g');
  const fill = (...path: string[]): string => {
    const template = readFileSync(packagePath('templates', ...path), 'utf8');
    return template.replace(anyBlank, (blank) => blanks[blank]);
  };
  const own = readdirSync(packagePath('templates', template), { recursive: true }) as string[];
  return {
    ...Object.fromEntries(own.filter(extname).map((file) => [file, fill(template, file)])),
    'test/conformance.test.js': fill('package', 'conformance.test.js'),
    'README.md': fill('package', 'README.md'),
    'tsconfig.json': fill('package', 'tsconfig.template.json'),
    'package.json': `${JSON.stringify(manifestOf(framework, name, library), null, 2)}\n`,
    '.gitignore': 'node_modules/\n',
  };
}

function writePackage(wish: Wish, folder: string): void {
  mkdirSync(folder, { recursive: true });
  if (readdirSync(folder).length > 0) throw new Error('it is not empty');
  const library = relative(realpathSync(folder), packagePath());
  for (const [file, text] of Object.entries(filesOf(wish, library))) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), text);
  }
  // What `npm install` will make too, so that the plugin loads before that.
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(join('..', library), join(folder, 'node_modules', 'tsmpi'));
}

/** Writes a component's package into `folder`, and returns what to tell its author. */
export async function scaffold(framework: string, folder: string, hasC = false): Promise<string> {
  const name = basename(folder);
  const template = hasC ? `${framework}-native` : framework;
  if (!existsSync(packagePath('templates', template))) {
    throw new MpiError('ERR_CONFIG', {
      problem: `there is no template of a ${framework} component with C`,
      remedy:
        'Write one with "tsmpi new coll --native": its folder native/ works in any component.',
    });
  }
  await checkName(framework as FrameworkName, name);
  try {
    writePackage({ framework, name, template }, folder);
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
