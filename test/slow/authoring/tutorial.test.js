import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect } from 'chai';
import { CLI, FOR_NPM, ROOT, start } from '../../support/command.js';

function blocksOf(markdown) {
  return [...markdown.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, text]) => ({
    language,
    text,
    lines: text.trimEnd().split('\n'),
  }));
}

describe('a component author', () => {
  let scratch;

  async function shell(cwd, command, expectedStatus = 0) {
    const env = {
      ...FOR_NPM,
      XDG_CACHE_HOME: join(scratch, 'cache'),
      npm_config_prefer_offline: 'true',
      npm_config_audit: 'false',
    };
    const { status, stdout, stderr } = await start('sh', ['-c', command], {
      cwd,
      env,
      timeout: 500_000,
    }).result;
    expect(status, `${command}\n${stdout}${stderr}`).to.equal(expectedStatus);
    return stdout;
  }

  before(() => (scratch = mkdtempSync(join(tmpdir(), 'tsmpi-author-'))));
  after(() => rmSync(scratch, { recursive: true, force: true }));

  it('gets from a clone a package whose tests pass', async () => {
    symlinkSync(CLI, join(scratch, 'tsmpi'));
    await shell(scratch, './tsmpi new pml from-a-clone');
    expect(await shell(join(scratch, 'from-a-clone'), 'npm test')).to.match(
      /pml\/from-a-clone conforms[^]* \d\d passing/,
    );
  });

  describe('with the packed tarball', () => {
    let folder;

    before(async () => {
      // Without scripts, since a build would disturb other tests.
      await shell(scratch, `npm pack --ignore-scripts '${ROOT}'`);
      const tarball = readdirSync(scratch).find((file) => file.endsWith('.tgz'));

      mkdirSync((folder = join(scratch, 'a project')));
      writeFileSync(join(folder, 'package.json'), '{}');
      await shell(folder, `npm install ../${tarball}`);
    });

    it('can follow the tutorial', async () => {
      const page = readFileSync(join(folder, 'node_modules/tsmpi/docs/tutorial.md'), 'utf8');
      let printed = '';
      for (const { language, text, lines } of blocksOf(page)) {
        if (language === 'text') {
          for (const line of lines) expect(printed).to.include(line);
        } else if (language === 'sh') {
          printed = '';
          for (const line of lines)
            printed += await shell(folder, line, line.endsWith('# fails') ? 1 : 0);
        } else {
          // A file's first line is a comment with its name.
          writeFileSync(join(folder, lines[0].replace(/^(\/\/|#) /, '')), text);
        }
      }
      expect(printed, 'the benchmark')
        .to.include('my-sum')
        .and.include('yhccl')
        .and.not.match(/declined|failed/);
    });

    it('can publish a transport that is then loaded by name', async () => {
      await shell(folder, 'npx tsmpi new btl my-box && npm pack ./my-box && rm -r my-box');
      await shell(folder, 'npm install ./tsmpi-btl-my-box-0.1.0.tgz');
      expect(await shell(folder, 'npx tsmpi verify tsmpi-btl-my-box')).to.include(
        'btl/my-box conforms',
      );
    });
  });
});
