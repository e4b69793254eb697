import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadConfiguration } from '../../framework/mca/sources/index.ts';
import { CLI, project, start } from '../support/command.js';
import { load, loadFile, refused } from './support.js';

const MIB = 2 ** 20;
const WANTED = {
  coll: 'demo-one,basic',
  coll_demo_one_limit: 8192,
  coll_demo_one_loud: true,
  coll_demo_one_label: 'é # 名',
};
const lines = (format) =>
  Object.entries(WANTED)
    .map(([name, value]) => `${format(name, JSON.stringify(value))}\n`)
    .join('');
const CLEAN = {
  'a.conf': lines((name, value) => `${name} = ${value}`),
  'a.tune': lines((name, value) => `--mca ${name} ${value}`),
  '.tsmpirc.yaml': `mca:\n${lines((name, value) => `  ${name}: ${value}`)}`,
  '.tsmpirc.json': JSON.stringify({ mca: WANTED }, null, 2),
};
const utf16 = (text) => Buffer.from(text, 'utf16le');
const SAVED = {
  'as they are': (text) => text,
  'with a byte-order mark': (text) => `\uFEFF${text}`,
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'with CR': (text) => text.replaceAll('\n', '\r'),
  'with blank lines and trailing spaces': (text) => `\n${text.replaceAll('\n', '  \n\n')}`,
  'in capitals': (text) => text.replace(/coll\w*|mca|basic/g, (word) => word.toUpperCase()),
  'as UTF-16LE': (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'as UTF-16BE': (text) => utf16(`\uFEFF${text}`).swap16(),
  'as UTF-16LE without a mark': utf16,
  'as UTF-16BE without a mark': (text) => utf16(text).swap16(),
};

function expectWanted(configuration, title) {
  const values = Object.keys(WANTED).map((name) => [name, configuration.get(name).value]);
  expect(Object.fromEntries(values), title).to.deep.equal(WANTED);
}

describe('configuration files', () => {
  for (const [title, save] of Object.entries(SAVED)) {
    it(`are read ${title}`, async () => {
      for (const [name, text] of Object.entries(CLEAN)) {
        expectWanted(await loadFile(name, save(text)), name);
        if (name.startsWith('.')) expectWanted(await load({ [name]: save(text) }), `found ${name}`);
      }
    });
  }

  const typed = {
    'typed.conf': `# it's mine\n\tcoll=[demo_one, "basic"] // two\n/* a\n b */ coll-demo-one-limit\u00A0= 8 kb # c\ncoll_demo_one_loud = On\ncoll_demo_one_label = 'é # 名' # "d"`,
    'typed.tune': `-mca coll "demo-one, basic" --mca coll_demo_one_limit 8K # c\n-x TSMPI_MCA_coll_demo_one_loud=yes\n--mca coll_demo_one_label 'é # 名'`,
    'typed.YML': `---\nmca: # c\n  coll:\n    - demo-one\n    - basic\n  coll_demo_one_limit: 8KiB\n  coll_demo_one_loud: yes\n  coll_demo_one_label: 'é # 名'\nrules:\nplugins:`,
  };
  for (const [name, text] of Object.entries(typed)) {
    it(`are read as people type ${name}`, async () => expectWanted(await loadFile(name, text)));
  }

  it('set nothing when empty', async () => {
    for (const name of [...Object.keys(CLEAN), 'tsmpi.config.mjs', 'other/package.json']) {
      for (const text of ['', ' \r\n', '\uFEFF', utf16('\uFEFF')]) {
        expect((await loadFile(name, text)).get('coll').source, name).to.equal('default');
      }
    }
    expect((await loadFile('a.yaml', '# nothing')).get('coll').source).to.equal('default');
  });

  it("keep a tune file's variables for the ranks", async () => {
    const { layers } = (await loadFile('a.tune', '-x A="b c" -x D')).snapshot;
    expect(layers.flatMap((layer) => layer.exports ?? [])).to.deep.equal(['A=b c', 'D']);
  });

  const faults = [
    ['a.conf', '\ncoll basic', 'a.conf:2', 'is not a setting'],
    ['a.conf', '\n/* coll = basic', 'a.conf:2', 'never ends'],
    ['a.conf', Buffer.from('coll_demo_one_label = é', 'latin1'), 'a.conf:1', 'not UTF-8'],
    ['a.conf', Buffer.of(0xff, 0xfe, 0, 0, 0x61, 0, 0, 0), 'a.conf', 'not text in UTF-8 or UTF-16'],
    ['a.tune', '--mca coll basic\n--mca coll demo-one', 'a.tune:2', 'set again'],
    ['a.json', '{ "mca": {}, }', 'a.json', 'cannot be read: '],
    ['a.yaml', 'mca:\n\tcoll: basic', 'a.yaml', 'tab characters'],
    ['a.yaml', 'mca:\n  coll:\u00A0basic\n  btl: self', 'a.yaml', 'line 2 has a no-break space'],
    ['a.yaml', 'coll = basic', 'a.yaml', 'must end in .conf'],
    ['a.yaml', 'rulez: []', 'a.yaml', 'name is rules.'],
    ['a.yaml', 'mca: { coll: basic }\nMCA: {}', 'a.yaml', 'mca is given twice'],
    ['a.yaml', 'mca: [coll]', 'a.yaml', 'not a map'],
    ['a.yaml', 'rules: { op: bcast }', 'a.yaml', 'not a list'],
    ['a.yaml', 'plugins: [{ path: x }]', 'a.yaml', 'not a path or a package name'],
    ['a.yaml', 'version: 2', 'a.yaml', 'reads version 1'],
    ['a.yaml', '$import: b.yaml', 'a.yaml', '$import is not supported'],
    ['a.toml', 'x = 1', 'a.toml', 'ends in none of'],
    ['a.mjs', 'export const mca = {};', 'a.mjs', 'no default export'],
    ['a.mjs', utf16('\uFEFFexport default {};'), 'a.mjs', 'it is UTF-16'],
  ];
  for (const [name, content, origin, cause] of faults) {
    it(`are refused with "${cause}"`, () => refused(loadFile(name, content), origin, cause));
  }

  describe('at the size limit', () => {
    for (const [name, text] of Object.entries(CLEAN)) {
      it(`${name} is read at 1 MiB and refused at one byte more`, async () => {
        const full = text + ' '.repeat(MIB - Buffer.byteLength(text));
        expectWanted(await loadFile(name, full));
        await refused(loadFile(name, `${full} `), name, 'limit of 1 MiB');
      });
    }

    for (const name of ['.tsmpirc.json', 'tsmpi.config.js', '.tsmpi/mca-params.conf']) {
      it(`a ${name} too large to read is refused`, async () => {
        const cwd = project({ [name]: '' });
        truncateSync(join(cwd, name), 8192 * MIB);
        await refused(loadConfiguration({ cwd, env: { HOME: cwd } }), name, 'limit of 1 MiB');
      });
    }

    it('an endless pipe is refused', async () => {
      const script = 'yes "# more" | "$0" "$1" info --config /dev/stdin';
      const { status, stderr } = await start('sh', ['-c', script, process.execPath, CLI]).result;
      expect(status).to.equal(2);
      expect(stderr).to.include('limit of 1 MiB');
    });

    it('package.json is exempt', async () => {
      const manifest = JSON.stringify({ readme: 'x'.repeat(MIB), tsmpi: { mca: WANTED } });
      expectWanted(await load({ 'package.json': manifest }));
    });

    it('a long wrong line is quoted in part', async () => {
      const message = await refused(loadFile('a.conf', 'x'.repeat(MIB)), 'is not a setting');
      expect(message.length).to.be.below(1000);
    });
  });
});
