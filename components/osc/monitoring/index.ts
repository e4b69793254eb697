import { byteLengthOf, defineComponent, OscWrapper, type TypedArray } from 'tsmpi/plugin/contract';
import { Monitor, MONITOR_PARAMS } from 'tsmpi/plugin/monitor';

export default defineComponent(OscWrapper, {
  name: 'monitoring',
  help: 'Counts and times each call on a window, and the bytes for each target, and can trace them.',
  priority: 50,
  params: MONITOR_PARAMS,

  open(context) {
    const monitor = new Monitor(context.counters.prefix, context);
    return {
      wrap(beneath, { comm, array }) {
        const timed = <Result>(
          name: string,
          rank: number | undefined,
          call: () => Result,
        ): Result =>
          monitor.time(name, rank === undefined ? {} : { target: comm.members[rank] }, call);
        const moving = <Result>(
          name: string,
          rank: number,
          data: TypedArray | undefined,
          call: () => Result,
        ): Result => {
          const target = comm.members[rank];
          const bytes = data === undefined ? array.BYTES_PER_ELEMENT : byteLengthOf(data);
          monitor.add(`${name === 'get' ? 'from' : 'to'}_${target}`, 'bytes', bytes);
          return monitor.time(name, { target, bytes }, call);
        };
        return {
          put: (data, rank, offset) =>
            moving('put', rank, data, () => beneath.put(data, rank, offset)),
          get: (data, rank, offset) =>
            moving('get', rank, data, () => beneath.get(data, rank, offset)),
          accumulate: (...args) =>
            moving('accumulate', args[1], args[0], () => beneath.accumulate(...args)),
          fetchAndOp: (...args) =>
            moving('fetchAndOp', args[1], undefined, () => beneath.fetchAndOp(...args)),
          compareAndSwap: (...args) =>
            moving('compareAndSwap', args[2], undefined, () => beneath.compareAndSwap(...args)),
          lock: (rank, shared) => timed('lock', rank, () => beneath.lock(rank, shared)),
          unlock: (rank, shared) => timed('unlock', rank, () => beneath.unlock(rank, shared)),
          flush: (rank) => timed('flush', rank, () => beneath.flush(rank)),
          fence: () => timed('fence', undefined, () => beneath.fence()),
          free: () => timed('free', undefined, () => beneath.free()),
          close: () => beneath.close(),
        };
      },
      close: () => monitor.report(),
    };
  },
});
