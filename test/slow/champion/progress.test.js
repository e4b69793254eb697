import { readdirSync, readFileSync } from 'node:fs';
import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import {
  awaitLanding,
  expectFilled,
  filled,
  stayOutsideUntil,
  turns,
} from '../../support/offload.js';
import { sleep } from '../../support/ranks.js';

function matchingThreads() {
  const tasks = readdirSync('/proc/self/task').map((task) => `/proc/self/task/${task}`);
  return tasks.filter((task) => readFileSync(`${task}/comm`, 'utf8').trim() === 'tsmpi-match');
}

function statusOf(task, field) {
  return new RegExp(`^${field}:\\s*(\\S+)`, 'm').exec(readFileSync(`${task}/status`, 'utf8'))[1];
}

function describeMode(mode, options, cases) {
  const job = { config: 'overlap', mca: { pml_champion_progress: mode }, ...options };
  const title = `progress ${mode}${options.threads ? ' on thread ranks' : ''}`;
  describeOnRanks(import.meta.url, title, job, cases);
}

const INDEPENDENT = {
  'ends a blocking send to a receiver that makes no call'(world) {
    const on = turns(world);
    const buffer = filled(0);
    const receive = on(1, () => world.irecv(buffer, 0));
    on(0, () => world.ssend(filled(1), 1));
    on(1, () => (expectFilled(buffer, 1), expect(receive.test()).to.include({ source: 0 })));
  },

  'starts a transfer whose receive comes second'(world) {
    const on = turns(world);
    const buffer = filled(0);
    const send = on(0, () => world.isend(filled(2), 1));
    const receive = on(1, () => world.irecv(buffer, 0));
    on(1, () => awaitLanding(buffer, 2));
    (send ?? receive).wait();
  },
};

describeMode(
  'manual',
  {},
  {
    'has no thread, and moves nothing until the receiver calls'(world) {
      const on = turns(world);
      const buffer = filled(0);
      const receive = on(1, () => world.irecv(buffer, 0));
      const send = on(0, () => world.isend(filled(1), 1));
      on(0, () => (sleep(100), expect(send.test()).to.equal(undefined)));
      on(1, () => {
        expectFilled(buffer, 0);
        expect(receive.test()).to.include({ source: 0 });
        expectFilled(buffer, 1);
      });
      on(0, () => expect(send.test()).to.include({ source: 0 }));
      expect(matchingThreads()).to.eql([]);
    },
  },
);

describeMode(
  'poll',
  {},
  {
    ...INDEPENDENT,
    'has a thread that is always ready to run'() {
      const threads = matchingThreads();
      sleep(100);
      for (let look = 0; look < 10; look++, sleep(5)) {
        expect([...new Set(threads.map((thread) => statusOf(thread, 'State')))]).to.eql(['R']);
      }
    },
  },
);

describeMode(
  'sleep',
  {},
  {
    ...INDEPENDENT,
    'has a thread that neither small messages nor an unmatched post wake'(world) {
      const threads = matchingThreads();
      expect(threads).not.to.eql([]);
      const switches = () =>
        threads.flatMap((thread) =>
          ['voluntary', 'nonvoluntary'].map((kind) => statusOf(thread, `${kind}_ctxt_switches`)),
        );
      stayOutsideUntil(() => threads.every((thread) => statusOf(thread, 'State') === 'S'));
      world.barrier();
      const before = switches();
      const buffer = filled(0);
      const request = world.rank === 0 ? world.isend(buffer, 1, 1) : undefined;
      const unmatched = world.rank === 0 && world.irecv(filled(0), 1, 2);
      for (let round = 0; round < 100; round++) {
        world.sendrecv(filled(0, 8), 1 - world.rank, filled(0, 8), 1 - world.rank, 0, 0);
      }
      sleep(100);
      expect(switches()).to.eql(before);
      world.barrier();
      if (unmatched) unmatched.cancel();
      (request ?? world.irecv(buffer, 0, 1)).wait();
    },
  },
);

describeMode('sleep', { threads: true }, INDEPENDENT);
