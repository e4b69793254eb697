import { expect } from 'chai';
import { classify } from '../../../components/pml/near-optimal/scenarios.ts';
import * as model from '../../../components/pml/profile-guided/model.ts';

describe("near-optimal's scenario table", () => {
  // In the paper's units of 18 microseconds, of which a transfer takes five.
  const of = ([before, between, , receiverBefore], receiveBlocks = false) => {
    const times = { sendStart: before, sendWait: before + between, receiveStart: receiverBefore };
    return classify({ ...times, receiveBlocks }, 2, 0.2);
  };

  it("gives the paper's three microbenchmarks their protocols", () => {
    expect(of([1, 1, 48, 30, 19, 1])).to.equal('copy_get');
    expect(of([10, 30, 10, 10, 30, 10])).to.equal('delayed_receiver');
    expect(of([10, 20, 20, 1, 40, 9])).to.equal('receiver_initiated');
  });

  it('has the other three rows', () => {
    expect(of([1, 1, 0, 4])).to.equal('copy_check_put');
    expect(of([1, 5, 0, 6])).to.equal('rget');
    expect(of([10, 30, 10, 10], true)).to.equal('delayed_sender');
  });
});

describe("profile-guided's cost model", () => {
  const costs = { copy: 10, remote: 40, call: 1 };
  const at = (time) => model.PROTOCOLS.map(() => time);
  const named = (times) => Object.fromEntries(model.PROTOCOLS.map((name, i) => [name, times[i]]));

  it("picks post-copy from the paper's times, and the stock protocol on a tie", () => {
    expect(model.best([98.647, 98.555, 92.543, 91.766])).to.equal('post_copy');
    expect(model.best(at(1))).to.equal('sender_initiated');
  });

  it('frees an early sender by copying, and a late receiver most by post-copy', () => {
    const sent = model.afterSend(at(0), costs);
    const received = model.afterReceive(at(100), { costs, sent, posted: at(100) });
    expect(received).to.deep.equal([141, 141, 141, 111]);
    expect(model.afterSendWait(sent, costs, received, false)).to.deep.equal([142, 142, 12, 42]);
  });

  it('hides the transfer from an early receiver that computes, if it has sent an RTR', () => {
    const match = { costs, sent: model.afterSend(at(10), costs), posted: at(0) };
    expect(named(model.afterReceive(at(100), match))).to.deep.equal({
      sender_initiated: 141,
      receiver_initiated: 101,
      pre_copy: 141,
      post_copy: 111,
    });
  });
});
