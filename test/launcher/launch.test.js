import { expect } from 'chai';
import { launch } from 'tsmpi';
import { project } from '../support/command.js';
import { inBothModes, sortedLines } from './support.js';

const cwd = project({
  'wait.mjs': `console.log('ready'); setInterval(() => {}, 1000);`,
  'plugin.mjs': `import { Btl, decline, defineComponent } from 'tsmpi/plugin';
    export default defineComponent(Btl, { name: 'spy', priority: 1, open({ job }) {
      console.log('shares ' + job.sharesAddressSpace(1 - job.rank));
      return decline('it only looks');
    } });`,
  'main.mjs': `import { init } from 'tsmpi';
    const world = await init();
    console.log(process.argv[2] + process.env.SUFFIX);
    world.barrier();
    process.exitCode = world.rank * 5;`,
});

function writer(onText) {
  return {
    write(chunk, done) {
      onText(String(chunk));
      done();
    },
  };
}

inBothModes('launch()', (mode) => {
  const common = { cwd, ranks: 2, threads: mode.length > 0, stderr: writer(() => {}) };

  it('gives the status and the output, and components know who shares their memory', async () => {
    let text = '';
    const stdout = writer((more) => (text += more));
    const options = { args: ['a'], env: { SUFFIX: 'b' }, plugins: ['./plugin.mjs'], stdout };
    expect(await launch('main.mjs', { ...common, ...options })).to.eql({ exitCode: 5 });
    const shares = `shares ${common.threads}`;
    expect(sortedLines(text)).to.eql(['ab', 'ab', shares, shares]);
  });

  it('ends the job when the signal aborts, or has aborted', async () => {
    const controller = new AbortController();
    const stdout = writer(() => controller.abort());
    const options = { ...common, signal: controller.signal, stdout };
    expect(await launch('wait.mjs', options)).to.eql({ exitCode: 143 });
    expect(await launch('wait.mjs', options)).to.eql({ exitCode: 143 });
  });

  it('ends the job when the output throws', async () => {
    const stdout = writer(() => expect.fail('full'));
    expect(await launch('wait.mjs', { ...common, stdout })).to.eql({ exitCode: 1 });
  });
});

describe('the options of launch()', () => {
  const BAD = [
    [null, 'not an options object'],
    [{ rank: 2 }, 'ranks'],
    [{ ranks: 0 }, 'from 1 to 1024'],
    [{ threads: 'yes' }, 'true or false'],
    [{ cwd: 5 }, 'a directory'],
    [{ signal: {} }, 'an AbortSignal'],
    [{ stdout: null }, 'a writable stream'],
  ];
  for (const [options, text] of BAD) {
    it(`refuses ${JSON.stringify(options)}`, async () => {
      const error = await launch(`${cwd}/main.mjs`, options).catch((error) => error);
      expect(error.code).to.equal('ERR_CONFIG');
      expect(error.message).to.include(text);
    });
  }
});
