import { expect } from 'chai';
import { node, project } from '../support/command.js';

const INIT = `import { init } from 'tsmpi'; await init();`;
const SHOW_CODE = '(error) => console.log(error.code)';

function runAlone(program) {
  const cwd = project({ 'main.mjs': program, 'init.mjs': INIT });
  return node(['main.mjs'], { cwd, env: { TSMPI_MCA_btll: 'self' } });
}

describe('a bad parameter under plain node', () => {
  it('is one line and status 2 if nothing catches it', async () => {
    const { status, stderr } = await runAlone(INIT);
    expect(status).to.equal(2);
    expect(stderr).to.match(/^tsmpi: "btll" is not a parameter \(from .*TSMPI_MCA_btll.*\n$/);
  });

  const CATCHERS = {
    catch: `import { init } from 'tsmpi'; await init().catch(${SHOW_CODE});`,
    'a listener for uncaught errors': `process.on('uncaughtException', ${SHOW_CODE}); ${INIT}`,
    "a worker's parent": `import { Worker } from 'node:worker_threads';
      new Worker('./init.mjs').on('error', ${SHOW_CODE});`,
  };
  for (const [catcher, program] of Object.entries(CATCHERS)) {
    it(`reaches ${catcher}`, async () => {
      expect(await runAlone(program)).to.include({ status: 0, stdout: 'ERR_CONFIG\n', stderr: '' });
    });
  }
});
