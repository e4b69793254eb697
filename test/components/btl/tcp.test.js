import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { once } from 'node:events';
import { connect } from 'node:net';
import { expect } from 'chai';
import { counters } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { conformance } from '../../support/conformance.js';
import { counting, holds, signals, sleep } from '../../support/ranks.js';

const mca = { btl: 'self,tcp' };

function openFiles() {
  return readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return [];
    }
  });
}

/** This process's TCP sockets, as the kernel lists them. */
function ownSockets() {
  const files = openFiles();
  const rows = readFileSync('/proc/self/net/tcp', 'utf8').trim().split('\n').slice(1);
  return rows
    .map((row) => row.trim().split(/\s+/))
    .filter((fields) => files.includes(`socket:[${fields[9]}]`))
    .map(([, local, , state]) => ({
      host: local.split(':')[0],
      port: parseInt(local.split(':')[1], 16),
      listens: state === '0A',
    }));
}

conformance('btl', 'tcp', { component: 'tcp', mca });

describeOnRanks(
  import.meta.url,
  'a job on one node',
  {},
  {
    'opens no socket and no timer for tcp'() {
      expect(ownSockets()).to.deep.equal([]);
      expect(openFiles()).not.to.include('anon_inode:[timerfd]');
    },
  },
);

describeOnRanks(
  import.meta.url,
  'btl/tcp',
  { mca, timeout: 30 },
  {
    'listens on loopback only'() {
      const listening = ownSockets().filter(({ listens }) => listens);
      expect(listening.map(({ host }) => host)).to.deep.equal(['0100007F']);
    },

    'moves a large message from buffer to buffer, in no fragments'(world) {
      const data = new Int32Array(3 << 20).map((_, index) => (world.rank === 0 ? index : 0));
      const moved = counting(() => (world.rank === 0 ? world.send(data, 1) : world.recv(data, 0)));
      expect(holds(data, (index) => index)).to.equal(true);
      expect(moved.bytes_copied).to.equal(world.rank === 0 ? data.byteLength : 0);
    },

    'leaves nothing of a completed send behind, when the socket is full'(world) {
      const [sender] = world.values.allgather(process.pid);
      const completed = world.allocShared(Int32Array, 1);
      const data = new Uint8Array(60_001);
      const MESSAGES = 250;
      if (world.rank === 0) {
        for (let count = 1; count <= MESSAGES; count++) {
          world.send(data.fill(count), 1);
          Atomics.store(completed, 0, count);
        }
        return;
      }
      let sent = 0;
      while (sent === 0 || sent !== Atomics.load(completed, 0)) {
        sent = Atomics.load(completed, 0);
        sleep(50);
      }
      // What counts as sent must arrive with no more help from the sender.
      process.kill(sender, 'SIGSTOP');
      for (let count = 1; count <= MESSAGES; count++) {
        world.recv(data, 0);
        expect([data[0], data.at(-1)]).to.deep.equal([count, count]);
        if (count === sent) process.kill(sender, 'SIGCONT');
      }
    },

    async 'drops strangers, and is not held up by silent ones'(world) {
      const { port } = ownSockets().find(({ listens }) => listens);
      const ports = world.values.allgather(port);
      const { raise, awaitFlag } = signals(world);
      const before = counters().btl_tcp_strays;
      const word = new Int32Array(1);
      if (world.rank === 1) {
        raise(1);
        awaitFlag(0);
        world.recv(word, 0);
        expect(word[0]).to.equal(7);
        expect(counters().btl_tcp_strays - before).to.be.at.least(2 + 30);
        return;
      }
      // While rank 1 is in the library, it would drop a caller before anything listens for that.
      awaitFlag(1);
      const call = async (bytes) => {
        const socket = connect(ports[1], '127.0.0.1').on('error', () => {});
        await once(socket, 'connect');
        if (bytes) socket.write(bytes);
        return socket.resume();
      };
      // A greeting from rank 0 with a wrong proof, and then an eager frame.
      const unproven = Buffer.alloc(40 + 24);
      unproven.writeInt32LE(1, 0);
      const talkers = [await call(unproven), await call('GET / HTTP/1.1\r\n'.repeat(9))];
      const silent = await Promise.all(Array.from({ length: 100 }, () => call()));
      const closed = [...talkers, ...silent.slice(0, 30)].map(
        (socket) => new Promise((resolve) => socket.on('close', resolve)),
      );
      raise(0);
      await Promise.all(closed);
      world.send(word.fill(7), 1);
      for (const socket of silent) socket.destroy();
    },
  },
);
