import { expect } from 'chai';
import { Outcomes, Placer } from '../../../components/btl/pvas/placer.ts';
import { queueBytes, ReceiveQueue } from '../../../components/btl/pvas/queue.ts';
import { Counters } from '../../../framework/base/counters.ts';

describe("btl/pvas's sender", () => {
  it('gives way at once when the lock is held', () => {
    const queue = new ReceiveQueue(new ArrayBuffer(queueBytes(2)), 0, queueBytes(2));
    const counters = new Counters().within('btl_pvas');
    const placer = new Placer(null, { index: 0 }, { queue }, null, 1, new Outcomes(counters));
    queue.lock();
    queue.open(0);
    expect(placer.place(0, 0, 0, new Uint8Array(512), 512)).to.equal(false);
    expect(counters.snapshot()).to.include({ btl_pvas_fallback_lock_busy: 1 });
    expect(queue.tryLock()).to.equal(false);
  });
});
