import { expect } from 'chai';
import fc from 'fast-check';
import { ANY_SOURCE, ANY_TAG, LAND, waitAll } from 'tsmpi';
import { holds } from './ranks.js';

export const RANKS = 3;
const LONGEST = 40_000;

const message = fc.record({
  from: fc.nat(RANKS - 1),
  to: fc.nat(RANKS - 1),
  tag: fc.nat(2),
  length: fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: LONGEST })),
  sendCall: fc.constantFrom('isend', 'isend', 'issend'),
  // The order of receives, how each names its message, and whether it is posted before the sends.
  turn: fc.nat(100),
  anySource: fc.boolean(),
  anyTag: fc.boolean(),
  early: fc.boolean(),
});

/** What MPI's rules give each of a rank's receives, worked out serially. */
function plan(messages, rank) {
  const left = messages.map((fields, id) => ({ ...fields, id })).filter(({ to }) => to === rank);
  const steps = left.toSorted((a, b) => b.early - a.early || a.turn - b.turn);
  return steps.map(({ turn, anySource, anyTag, early }) => {
    const { from, tag } = left[turn % left.length];
    const fits = (other) => anyTag || other.tag === tag;
    // A wildcard source is predictable only if one sender has messages that fit.
    const isAlone = left.every((other) => !fits(other) || other.from === from);
    const [expected] = left.splice(
      left.findIndex((other) => other.from === from && fits(other)),
      1,
    );
    return {
      expected,
      early,
      source: anySource && isAlone ? ANY_SOURCE : from,
      tag: anyTag ? ANY_TAG : tag,
    };
  });
}

function run(world, messages) {
  const steps = plan(messages, world.rank);
  const buffers = steps.map(({ expected }) => new Int32Array(expected.length + 1));
  const requests = steps.map(
    ({ early, source, tag }, at) => early && world.irecv(buffers[at], source, tag),
  );
  const sends = messages.flatMap(({ from, to, tag, length, sendCall }, id) => {
    if (from !== world.rank) return [];
    return [
      world[sendCall](
        new Int32Array(length).map((_, i) => id + i + 1),
        to,
        tag,
      ),
    ];
  });
  const verdicts = steps.map(({ expected, source, tag }, at) => {
    const status = requests[at] ? requests[at].wait() : world.recv(buffers[at], source, tag);
    const { from, length, id } = expected;
    const isEnvelopeRight =
      status.source === from && status.tag === expected.tag && status.count === length;
    return isEnvelopeRight && holds(buffers[at], (i) => (i < length ? id + i + 1 : 0));
  });
  waitAll(sends);
  return verdicts.every(Boolean);
}

/** Cases that check this many programs. */
export const randomPrograms = (numRuns) => ({
  'every receive gets the message that the rules give it'(world) {
    const programs = fc.array(message, { maxLength: 50, size: 'max' });
    // All ranks draw the same programs and share each verdict, so they also shrink alike.
    const property = fc.property(programs, (messages) => {
      const verdict = Uint8Array.of(run(world, messages));
      world.allreduce(verdict, verdict, LAND);
      expect(verdict[0]).to.equal(1);
    });
    fc.assert(property, { seed: 20261218, numRuns });
  },
});
