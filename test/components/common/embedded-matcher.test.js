import { expect } from 'chai';
import { Segment } from '../../../framework/memory/segment.ts';
import { addon } from '../../../components/common/adapter/addon.ts';

const OFFER_FIELDS = 11;
const READ = 1;
const BYTES = 4096;

// One station that is its own peer, with no thread: each `step` makes one copy.
describe("the addon's matcher", () => {
  const report = new Float64Array(3);
  let mailbox, bell, adapter, matcher;

  beforeEach(() => {
    mailbox = Segment.create(addon().mailboxBytes(1));
    bell = Segment.create(64);
    adapter = addon().createAdapter(bell.fd);
    matcher = addon().createMatcher(mailbox.fd, bell.fd, 0, 1, 1, BYTES);
    matcher.attach(0, adapter.regionsFd, mailbox.fd, bell.fd);
  });

  afterEach(() => {
    for (const owned of [matcher, adapter, mailbox, bell]) owned.close();
  });

  function offerOf(source, bytes, mayPrefetch = 0) {
    const [slot, serial] = adapter.register(source, READ);
    return Float64Array.of(0, 1, bytes, 9, slot, serial, 1, 1, 0, 0, mayPrefetch);
  }

  function statusAfter(fields) {
    matcher.offer(fields);
    expect(matcher.step()).to.equal(true);
    const message = matcher.see(fields, report);
    expect(matcher.reapReceive(report)).to.equal(message);
    return report[0];
  }

  it('writes no more than the receive holds, and sends the FIN', () => {
    const whole = new Uint8Array(BYTES);
    matcher.offload(whole.subarray(100, 200), 0, 0, Float64Array.of(1));
    expect(statusAfter(offerOf(new Uint8Array(BYTES).fill(1), BYTES))).to.equal(0);
    expect([whole.indexOf(1), whole.lastIndexOf(1)]).to.eql([100, 199]);
    expect([matcher.reapSend(report), report[0]]).to.eql([0, 9]);
  });

  it('reads nothing for an offer that claims more than its region', () => {
    const buffer = new Uint8Array(2 * BYTES);
    matcher.offload(buffer, 0, 0, Float64Array.of(1));
    expect(statusAfter(offerOf(new Uint8Array(BYTES).fill(1), BYTES + 1))).not.to.equal(0);
    expect(buffer.includes(1)).to.equal(false);
    expect(matcher.reapSend(report)).to.equal(-1);
  });

  it('prefetches nothing longer than a slot', () => {
    matcher.setPrefetching(1);
    matcher.offer(offerOf(new Uint8Array(BYTES + 1), BYTES + 1, 1));
    expect(matcher.step()).to.equal(false);
    matcher.offer(offerOf(new Uint8Array(BYTES), BYTES, 1));
    expect(matcher.step()).to.equal(true);
  });

  it('throws at a wrong argument', () => {
    const fields = new Float64Array(OFFER_FIELDS);
    const buffer = new Uint8Array(BYTES);
    const calls = [
      () => addon().createMatcher(bell.fd, bell.fd, 0, 64, 0, 1),
      () => addon().createMatcher(mailbox.fd, bell.fd, 1, 1, 0, 1),
      () => addon().createMatcher(mailbox.fd, bell.fd, 0, 1, 2 ** 16, 2 ** 52),
      () => matcher.attach(0, adapter.regionsFd, mailbox.fd, bell.fd),
      () => matcher.attach(1, adapter.regionsFd, mailbox.fd, bell.fd),
      () => matcher.offer(fields.subarray(1)),
      () => matcher.offer(buffer.subarray(1)),
      () => matcher.offer(fields.with(0, 1)),
      () => matcher.offload(buffer, 0, 0, new Float64Array(0)),
      () => matcher.offload(0, 0, 0, fields),
      () => matcher.see(fields, report.subarray(1)),
      () => matcher.reapReceive(report.subarray(1)),
      () => matcher.reapSend(undefined),
      () => matcher.withdraw(256),
      ...[0, -1, 1024, NaN].flatMap((message) => [
        () => matcher.deliver(message, buffer, 1),
        () => matcher.release(message),
        () => matcher.allowPrefetch(message),
      ]),
    ];
    for (const call of calls) expect(call, String(call)).to.throw();
  });

  it('throws once it is closed', () => {
    const closed = addon().createMatcher(mailbox.fd, bell.fd, 0, 1, 0, 1);
    closed.close();
    expect(() => closed.step()).to.throw('closed');
  });
});
