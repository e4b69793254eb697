import {
  Btl,
  copyBytes,
  defineComponent,
  type DirectLink,
  param,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { Loopback } from './loopback.js';

/** A key is a number for a buffer of this same rank. */
function localCopies(): DirectLink {
  const exposed = new Map<number, TypedArray>();
  let nextKey = 0;

  const copy = (target: TypedArray, source: TypedArray, from: number, to: number): boolean => {
    if (Math.min(target.byteLength, source.byteLength) < to) return false;
    copyBytes(target, from, source, from, to - from);
    return true;
  };

  return {
    minBytes: 0,
    expose(buffer) {
      const key = nextKey++;
      exposed.set(key, buffer);
      return { key: [key], close: () => exposed.delete(key) };
    },
    get: ([key], local, from, to, done) => done(copy(local, exposed.get(key)!, from, to)),
    put: ([key], local, from, to, done) => done(copy(exposed.get(key)!, local, from, to)),
  };
}

export default defineComponent(Btl, {
  name: 'self',
  help: "Carries a rank's messages to itself.",
  priority: 100,
  proof: ['bytes'],
  params: {
    eager_limit: param.size({
      default: 16 * 1024,
      max: 2 ** 24,
      help: 'The largest message that is buffered; a larger one waits for its receive.',
    }),
  },
  open({ job, progress, params }) {
    return {
      address: null,
      connect(peer) {
        if (peer !== job.rank) return undefined;
        return {
          fragments: () => new Loopback(progress, params.eager_limit),
          direct: localCopies(),
        };
      },
    };
  },
});
