import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect } from 'chai';
import { parsers } from 'prettier/plugins/markdown';
import { ROOT } from './support/command.js';

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => join('docs', name)),
];

const read = (path) => readFileSync(resolve(ROOT, path), 'utf8');
const flatten = (node) => [node, ...(node.children ?? []).flatMap(flatten)];
const textOf = (node) => node.value ?? node.children.map(textOf).join('');

/** As GitHub makes it. */
const anchorOf = (heading) =>
  textOf(heading)
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');

describe('the documentation', () => {
  /** Each page's anchors and relative links, by its absolute path. */
  const pages = new Map();

  before(async () => {
    for (const page of PAGES) {
      const nodes = flatten(await parsers.markdown.parse(read(page)));
      pages.set(resolve(ROOT, page), {
        anchors: nodes.filter(({ type }) => type === 'heading').map(anchorOf),
        links: nodes.map(({ url }) => url).filter((url) => url && !URL.canParse(url)),
      });
    }
  });

  it('has no relative link to a missing file or heading', () => {
    const broken = [];
    for (const [page, { links }] of pages) {
      for (const link of links) {
        const [path, anchor] = link.split('#');
        const target = path === '' ? page : resolve(dirname(page), path);
        const isFound = anchor ? pages.get(target)?.anchors.includes(anchor) : existsSync(target);
        if (!isFound) broken.push(`${page}: ${link}`);
      }
    }
    expect(broken).to.deep.equal([]);
  });

  it('lists every top-level page in the README', () => {
    const { links } = pages.get(resolve(ROOT, 'README.md'));
    expect(links).to.include.members(PAGES.filter((page) => dirname(page) === 'docs'));
  });

  it('explains every error code', () => {
    const codesIn = (path) => read(path).match(/ERR_[A-Z_]+/g);
    expect(codesIn('docs/troubleshooting.md')).to.include.members(
      codesIn('framework/base/errors.ts'),
    );
  });

  it('names every folder of framework/ in the architecture', () => {
    const page = read('docs/architecture.md');
    const missing = readdirSync(join(ROOT, 'framework'), { withFileTypes: true })
      .filter((entry) => entry.isDirectory() && !page.includes(`\`${entry.name}\``))
      .map(({ name }) => name);
    expect(missing).to.deep.equal([]);
  });
});
