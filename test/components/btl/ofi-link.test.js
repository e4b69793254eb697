import { expect } from 'chai';
import { NO_BYTES, Region } from 'tsmpi/plugin';
import { OfiLink } from '../../../components/btl/ofi/link.ts';
import { Kind, SLOT_BYTES } from '../../../components/btl/ofi/message.ts';
import { Outlet, SEND_SLOTS } from '../../../components/btl/ofi/outlet.ts';

/** A rank whose provider takes every message and completes none. */
function makeRank() {
  const pollers = new Set();
  const posts = [];
  const slab = new Region(new ArrayBuffer(SEND_SLOTS * SLOT_BYTES));
  const fabric = {
    claim: () => 0,
    send: (_operation, at, bytes) => posts.push([slab, at, bytes]) > 0,
  };
  const progress = {
    add: (poller) => pollers.add(poller),
    remove: (poller) => pollers.delete(poller),
    background: { schedule() {} },
  };
  const outlet = new Outlet(fabric, 0);
  return {
    posts,
    linkTo: (peer) => new OfiLink(peer, 64, slab, progress, outlet),
    poll: () => pollers.forEach((poller) => poller.poll()),
  };
}

const sendEmpty = (link) => link.send(1, 0, 0, 0, NO_BYTES, 0, 0);

/** Returns the list to which the link's calls of its receiver are added. */
function record(link) {
  const calls = [];
  link.listen({
    onFragment: (kind) => calls.push(kind),
    onDisconnect: (reason) => calls.push(reason),
  });
  return calls;
}

describe('a link of btl/ofi', () => {
  it('delivers in the order of sending, whatever the order of completions', () => {
    const [sender, receiver] = [makeRank(), makeRank()];
    const [outbound, inbound] = [sender.linkTo(1), receiver.linkTo(0)];
    for (let n = 1; n <= 5; n++) {
      outbound.send(n, 0, 0, 0, new Uint8Array(n * 21).fill(n), 0, n * 21);
    }
    const seen = [];
    const arrive = (index) => inbound.onMessage(...sender.posts[index]);
    [2, 0].forEach(arrive);
    inbound.listen({
      onFragment: (kind, _a, _b, _c, region, at, bytes) =>
        seen.push([kind, bytes, region.bytes[at + bytes - 1]]),
    });
    expect(seen).to.deep.equal([]);
    receiver.poll();
    expect(seen).to.have.length(1);
    [4, 1, 3].forEach(arrive);
    expect(seen).to.deep.equal([1, 2, 3, 4, 5].map((n) => [n, n * 21, n]));
  });

  it('reports its loss once, from the progress loop, and then carries nothing', () => {
    const [sender, receiver] = [makeRank(), makeRank()];
    sendEmpty(sender.linkTo(1));
    const link = receiver.linkTo(0);
    const calls = record(link);
    link.onLoss('first', false);
    link.onLoss('second', false);
    expect(calls).to.deep.equal([]);
    receiver.poll();
    link.onMessage(...sender.posts[0]);
    expect(calls).to.deep.equal(['first']);
    expect(sendEmpty(link)).to.equal(false);
  });

  it('reports a loss that came before its receiver', () => {
    const rank = makeRank();
    const link = rank.linkTo(1);
    link.onLoss('early', false);
    rank.poll();
    const calls = record(link);
    rank.poll();
    expect(calls).to.deep.equal(['early']);
  });

  it("takes a peer's end for its goodbye, but only after its own", () => {
    const hasLeft = ({ saysGoodbye, hasEnded }) => {
      const link = makeRank().linkTo(1);
      if (saysGoodbye) link.exchange(Kind.Goodbye);
      link.onLoss('gone', hasEnded);
      return link.hasLeft;
    };
    expect(hasLeft({ saysGoodbye: true, hasEnded: true })).to.equal(true);
    expect(hasLeft({ saysGoodbye: true, hasEnded: false })).to.equal(false);
    expect(hasLeft({ saysGoodbye: false, hasEnded: true })).to.equal(false);
  });

  it('waits for a send buffer only while some peer can still free one', () => {
    const rank = makeRank();
    const holders = Array.from({ length: SEND_SLOTS }, (_, index) => rank.linkTo(index + 2));
    holders.forEach(sendEmpty);
    const link = rank.linkTo(1);
    const calls = record(link);
    for (const holder of holders) {
      expect(sendEmpty(link)).to.equal(false);
      rank.poll();
      expect(calls).to.deep.equal([]);
      holder.onLoss('cut', false);
    }
    sendEmpty(link);
    rank.poll();
    expect(calls.join()).to.match(/^messages to lost ranks, such as \d+, hold all send buffers$/);
  });
});
