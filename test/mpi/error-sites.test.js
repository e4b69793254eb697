import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { alloc, waitAll, waitAny } from 'tsmpi';
import { Gravel } from 'tsmpi/gravel';
import { describeOnRanks } from 'tsmpi/testing';
import { runProgram } from '../support/faults.js';

const LINES = readFileSync(fileURLToPath(import.meta.url), 'utf8').split('\n');
const ints = (length = 1) => new Int32Array(length);

/** The error must name `call`, and its stack must begin at the line where `action` stands. */
async function failureOf(code, call, action) {
  const error = await (async () => action())().then(expect.fail, (thrown) => thrown);
  expect(error.code, error.stack).to.equal(code);
  const [, line] = /error-sites\.test\.js:(\d+)/.exec(error.stack.split('\n    at ')[1]) ?? [];
  expect(LINES[line - 1], error.stack).to.include(String(action).replace(/^.*=>\s*/, ''));
  expect(error.message).to.match(new RegExp(`\\(in ${call} at \\S*test.js:${line}\\)$`));
  return error.message;
}

const CASES = {
  async 'begins at the call that was refused'(world) {
    await failureOf('ERR_RANK', 'send', () => world.send(ints(), 9));
    await failureOf('ERR_BUFFER', 'values.allgather', () => world.values.allgather(Symbol()));
    await failureOf('ERR_COUNT', 'alloc', () => alloc(Int8Array, -1));
    await failureOf('ERR_ARG', 'Gravel.open', () => Gravel.open(world, { depth: 0 }));
    const gravel = Gravel.open(world);
    await failureOf('ERR_BUFFER', 'deregister', () => gravel.deregister(ints()));
    gravel.close();
  },

  async 'begins at the call that completes a request, wherever that failed'(world) {
    if (world.rank === 1) for (let left = 6; left > 0; left--) world.send(ints(2), 0);
    const requests = world.rank === 0 ? [0, 1, 2, 3, 4].map(() => world.irecv(ints(), 1)) : [];
    world.barrier();
    if (world.rank === 1) return;
    await failureOf('ERR_TRUNCATE', 'recv', () => world.recv(ints(), 1));
    await failureOf('ERR_TRUNCATE', 'wait', () => requests[0].wait());
    await failureOf('ERR_TRUNCATE', 'test', () => requests[1].test());
    await failureOf('ERR_TRUNCATE', 'waitAll', () => waitAll([requests[2]]));
    await failureOf('ERR_TRUNCATE', 'waitAny', () => waitAny([requests[3]]));
    await failureOf('ERR_TRUNCATE', 'await', async () => await requests[4]);
  },

  async 'gives way to the kind of request in a callback of then'(world) {
    if (world.rank === 1) return world.send(ints(2), 0);
    const error = await new Promise(
      (resolve) => void world.irecv(ints()).then(expect.fail, resolve),
    );
    expect(error.message).to.match(/has 8 bytes.*\(in irecv\)$/);
  },

  async 'names a collective, and none of its messages'(world) {
    const [first, second] = [world.dup(), world.dup()];
    const mine = ints(1 + world.rank);
    const request = second.ireduce(mine, mine);
    if (world.rank === 1) return void (first.reduce(mine, undefined), request.wait());
    for (const message of [
      await failureOf('ERR_TRUNCATE', 'reduce', () => first.reduce(mine, mine)),
      await failureOf('ERR_TRUNCATE', 'wait \\(ireduce\\)', () => request.wait()),
    ]) {
      expect(message).to.include("rank 1 sent 8 bytes where this rank's collective expects 4");
      expect(message).not.to.match(/tag|probe/);
    }
  },
};

describeOnRanks(import.meta.url, "an error's stack", { mca: { coll: 'basic' } }, CASES);

if (globalThis.describe) {
  describe('an error for a rank that has ended', () => {
    it('speaks of the call, and of a near miss', async () => {
      const source = `const comms = [world.dup(), world.dup(), world.dup()], data = new Int8Array(1e6);
          if (rank === 1) world.send(word, 0, 8);
          else for (const call of [
            () => comms[0].barrier(),
            () => comms[1].bcast(data),
            async () => await comms[2].iallreduce(data, data),
          ]) await (async () => call())().catch(({ message }) => console.log(message));
          if (rank === 0) world.recv(word, 1, 7);`;
      const { status, stdout, stderr } = await runProgram([], 2, source);
      expect(status, stderr).to.equal(1);
      expect(stdout).not.to.match(/with tag/);
      expect(stdout.match(/(?<=\(in ).*(?=\)$)/gm), stdout).to.deep.equal([
        'barrier at main.mjs:5',
        'bcast at main.mjs:6',
        'await (iallreduce) at main.mjs:7',
      ]);
      expect(stderr).to.match(
        /^MpiError: world rank 1 has ended without sending a message with tag 7.* tag 8 from rank 1 on world.*\n +at \S*main.mjs:9/,
      );
    });
  });
}
