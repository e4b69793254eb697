import { execFileSync } from 'node:child_process';
import { expect } from 'chai';
import { repeatCommand } from '../../framework/testing/repeat-command.ts';

describe('the command that repeats a trial', () => {
  it('reaches tsmpi word for word through a shell', () => {
    const awkward = `it's "$HOME" \`id\` *;`;
    const command = repeatCommand({
      framework: 'coll',
      subject: 'coll/mine',
      job: {
        ranks: 3,
        plugins: [awkward],
        mca: { coll: ['mine', 'basic'], label: '' },
        threads: true,
      },
      suite: { only: 'bcast copies', seed: 5 },
    });
    const words = execFileSync('sh', ['-c', `printf '%s\\n' ${command}`], { encoding: 'utf8' });
    expect(words.trimEnd().split('\n').join('|')).to.equal(
      `npx|tsmpi|verify|coll/mine|-n|3|--plugin|${awkward}|--mca|coll|mine,basic|--mca|label||--case|bcast copies|--seed|5|--threads`,
    );
  });
});
