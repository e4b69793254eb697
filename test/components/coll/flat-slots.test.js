import { expect } from 'chai';
import { Slots } from '../../../components/coll/flat/slots.ts';

/** Rank 1 of three, beside a rank 2 that has reported every call up to `reported()`. */
function slotsBeside(reported, waits) {
  return Object.assign(Object.create(Slots.prototype), {
    call: 0,
    finished: new Int32Array(3),
    comm: { rank: 1, others: [2] },
    reports: { at: () => 0 },
    slots: { at: () => 0 },
    segment: { write() {} },
    flags: {
      load: reported,
      waitFor: (_, call) => waits.push(call),
      store() {},
      storeSize() {},
      signalAll() {},
      wakeAll() {},
    },
  });
}

describe("coll/flat's slots", () => {
  // Real ranks would take minutes to get there.
  it('make a root wait for a reader that it has not heard from for 2^31 calls', () => {
    const waits = [];
    let reported = 0;
    const slots = slotsBeside(() => reported, waits);
    // Only the calls in which it reports are made.
    for (let call = 0; call <= 2 ** 31 + 2 ** 20; call += 2 ** 12) {
      slots.call = reported = call | 0;
      slots.skip();
    }
    for (let call = 0; call < 8; call++) slots.post(new Uint8Array(8), 8);
    expect(waits).to.deep.equal([reported + 1]);
  });
});
