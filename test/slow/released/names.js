// `node test/slow/released/names.js` prints the names that a release would promise.
import { readdirSync, readFileSync } from 'node:fs';
import { join, parse } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ROOT, tsmpi } from '../../support/command.js';

function exportNames() {
  const sections = readFileSync(join(ROOT, 'docs', 'exports.md'), 'utf8').split(/^## /m);
  return sections.slice(1).map((section) => {
    const [, entry] = /^`(.*)`/.exec(section);
    const names = [...section.matchAll(/^\| _?`(\w+)`/gm)].map(([, name]) => name);
    return [`exports of ${entry}`, names];
  });
}

async function flagNames(command = []) {
  const { stdout } = await tsmpi([...command, '--help']);
  const [options, commands = ''] = stdout.split(/^Commands:/m);
  const flags = [...options.matchAll(/^ {2}(-[\w-]+)(?:, (-[\w-]+))?/gm)]
    .flatMap(([, ...spellings]) => spellings)
    .filter((flag) => flag !== undefined);
  const groups = [[`flags of ${['tsmpi', ...command].join(' ')}`, flags]];
  for (const [, name] of commands.matchAll(/^ {2}(?!help)(\w+)/gm)) {
    groups.push(...(await flagNames([...command, name])));
  }
  return groups;
}

async function parameterNames() {
  const { stdout } = await tsmpi(['info', '--all', '--json']);
  const { params, components } = JSON.parse(stdout);
  const namesOf = (list) => list.map(({ name }) => name);
  return [
    ['parameters of the core', namesOf(params)],
    ...components.map((one) => [`parameters of ${one.framework}/${one.name}`, namesOf(one.params)]),
  ];
}

/** Lists of names, by what they are names of. */
export async function publicNames() {
  const presets = readdirSync(join(ROOT, 'configs'))
    .map((file) => parse(file))
    .filter(({ ext }) => ext === '.yaml')
    .map(({ name }) => name);
  return Object.fromEntries([
    ...exportNames(),
    ...(await flagNames()),
    ...(await parameterNames()),
    ['presets', presets],
  ]);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  console.log(JSON.stringify(await publicNames()));
}
