import { expect } from 'chai';
import { Fabric, NO_BYTES, Region } from 'tsmpi/plugin';
import { OfiLink } from '../../../components/btl/ofi/link.ts';

const SLOT = 256;

/** A link whose provider answers each post with the next of `errors`, and then with success. */
function makeLink(errors = []) {
  const state = { pollers: new Set(), posts: [], inFlight: 0 };
  const fabric = {
    slab: new Region(new ArrayBuffer(16 * SLOT)),
    endpoint: { describe: (error) => `error ${error}` },
    beginWork: () => state.inFlight++,
    endWork: () => state.inFlight--,
    progress: {
      add: (poller) => state.pollers.add(poller),
      remove: (poller) => state.pollers.delete(poller),
      background: { schedule() {} },
    },
  };
  const outlet = {
    rank: 0,
    get vacancy() {
      return state.posts.length * SLOT;
    },
    post(_sender, bytes) {
      if (errors.length > 0) return errors.shift();
      state.posts.push([fabric.slab, this.vacancy, bytes]);
      return 0;
    },
  };
  const poll = () => state.pollers.forEach((poller) => poller.poll());
  return { link: new OfiLink(1, 64, fabric, outlet), state, poll };
}

describe('a link of btl/ofi', () => {
  it('delivers in the order of sending, whatever the order of completions', () => {
    const [sender, receiver] = [makeLink(), makeLink()];
    for (let n = 1; n <= 5; n++)
      sender.link.send(n, 0, 0, 0, new Uint8Array(n * 21).fill(n), 0, n * 21);
    const seen = [];
    const arrive = (index) => receiver.link.onMessage(...sender.state.posts[index]);
    [2, 0].forEach(arrive);
    receiver.link.listen({
      onFragment: (kind, _a, _b, _c, region, at, bytes) =>
        seen.push([kind, bytes, region.bytes[at + bytes - 1]]),
    });
    expect(seen).to.deep.equal([]);
    receiver.poll();
    expect(seen).to.have.length(1);
    [4, 1, 3].forEach(arrive);
    expect(seen).to.deep.equal([1, 2, 3, 4, 5].map((n) => [n, n * 21, n]));
  });

  it('counts a fragment as in flight while the provider says "again"', () => {
    const { link, state } = makeLink([Fabric.AGAIN, Fabric.AGAIN]);
    const offer = () => [link.send(1, 0, 0, 0, NO_BYTES, 0, 0), state.inFlight];
    expect([offer(), offer(), offer()]).to.deep.equal([
      [false, 1],
      [false, 1],
      [true, 0],
    ]);
  });

  it('reports an error completion once, from the progress loop', () => {
    const { link, poll } = makeLink();
    const reasons = [];
    link.listen({ onDisconnect: (reason) => reasons.push(reason) });
    for (let n = 0; n < 2; n++) link.send(1, 0, 0, 0, NO_BYTES, 0, 0);
    for (let n = 0; n < 2; n++) link.onSent(107);
    expect(reasons).to.deep.equal([]);
    poll();
    expect(reasons).to.deep.equal(['libfabric could not send to it (error 107)']);
    expect(link.send(1, 0, 0, 0, NO_BYTES, 0, 0)).to.equal(false);
  });
});
