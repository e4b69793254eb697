import { expect } from 'chai';
import { InboundRendezvous } from '../../../components/common/engine/inbound-rendezvous.ts';
import { Registry } from '../../../components/common/engine/registry.ts';

const BYTES = 64;
const counter = { add() {} };

describe('a receive whose sender is lost while a read is in flight', () => {
  for (const succeeded of [true, false]) {
    it(`ends once, although the read later ${succeeded ? 'succeeds' : 'fails'}`, () => {
      let endRead;
      let ends = 0;
      const link = { get: (key, local, from, to, done) => (endRead = done) };
      const peer = {
        inbound: new Registry(),
        route: { direct: [{ id: 1, link, bytes: counter }] },
        outbox: { report() {}, control() {} },
        engine: {
          policy: { move: (message) => message.get(0, BYTES) },
          progress: {},
          bytesCopied: counter,
          packets: { fin: counter, cts: counter },
        },
        exitError: () => new Error('lost'),
      };
      const receive = { bytes: BYTES, checkIntact: () => true, end: () => ends++ };

      InboundRendezvous.begin(receive, peer, { bytes: BYTES, direct: { laneId: 1, key: [] } });
      peer.inbound.all()[0].abandon();
      endRead(succeeded);
      expect({ ends, open: peer.inbound.size }).to.deep.equal({ ends: 1, open: 0 });
      expect(receive.error.message).to.equal('lost');
    });
  }
});
