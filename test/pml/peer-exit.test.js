import { expect } from 'chai';
import { project, tsmpi } from '../support/command.js';

const PRELUDE = `
  import { ANY_SOURCE, finalize, init, waitAny } from 'tsmpi';
  const world = await init();
  const word = new Int32Array(1);
  const large = new Int32Array(1 << 18);
  const report = async (name, action) => {
    try {
      console.log(name, JSON.stringify(await action()));
    } catch (error) {
      console.log(name, error.code);
    }
  };
`;

async function linesOf(ranks, body, flags = []) {
  const cwd = project({ 'main.mjs': PRELUDE + body });
  const { status, stdout, stderr } = await tsmpi(['run', '-n', ranks, ...flags, 'main.mjs'], {
    cwd,
  });
  expect({ status, stderr }).to.deep.equal({ status: 0, stderr: '' });
  return stdout.trim().split('\n');
}

describe('a rank that has ended', () => {
  it('still delivers what it sent, and then fails whoever waits for it', async () => {
    const lines = await linesOf(
      2,
      `if (world.rank === 1) {
         for (let i = 1; i <= 2000; i++) world.isend(Int32Array.of(i), 0, 1);
         world.isend(large.fill(5), 0, 2);
         process.exit(0);
       }
       await report('awaited', () => world.irecv(word, 1, 9));
       await report('large', () => (world.recv(large, 1, 2), large.at(-1)));
       for (let i = 0; i < 2000; i++) world.recv(word, 1, 1);
       await report('small', () => word[0]);
       await report('recv', () => world.recv(word, 1));
       await report('wildcard', () => world.recv(word, ANY_SOURCE));
       await report('probe', () => world.probe(1));
       await report('value', () => world.values.recv(1));
       await report('waitAny', () => waitAny([world.irecv(word, 1)]));
       await report('send', () => world.send(large, 1));
       await report('ssend', () => world.ssend(word, 1));
       await report('flood', () => { for (;;) world.send(word, 1); });
       await report('barrier', () => world.barrier());
       await report('cancel', () => world.irecv(word, 1).cancel());`,
    );
    const failed = [
      'recv',
      'wildcard',
      'probe',
      'value',
      'waitAny',
      'send',
      'ssend',
      'flood',
      'barrier',
    ];
    expect(lines).to.deep.equal([
      'awaited ERR_PEER_EXITED',
      'large 5',
      'small 2000',
      ...failed.map((name) => `${name} ERR_PEER_EXITED`),
      'cancel true',
    ]);
  });

  it('does not fail a wildcard receive that another rank can satisfy', async () => {
    const lines = await linesOf(
      3,
      `if (world.rank === 0) await report('source', () => world.recv(word).source);
       if (world.rank === 2) {
         try { world.recv(word, 1); } catch { world.send(word, 0); }
       }`,
    );
    expect(lines).to.deep.equal(['source 2']);
  });

  it('lets ranks end with sends and receives that nobody will match', async () => {
    const lines = await linesOf(
      3,
      `for (let peer = 0; peer < 3; peer++) {
         world.isend(large, peer, 1);
         for (let i = 0; i < 1000; i++) world.isend(word, peer, 2);
       }
       const forgotten = world.irecv(word, ANY_SOURCE, 3);
       if (world.rank === 0) {
         setTimeout(finalize, 10);
         await report('awaited', () => forgotten);
         await report('later', () => world.send(word, 1));
       }`,
    );
    expect(lines).to.deep.equal(['awaited ERR_COMM', 'later ERR_COMM']);
  });
});
