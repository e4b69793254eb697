import { CollWrapper, defineComponent, interceptAll } from 'tsmpi/plugin/contract';
import { Monitor, MONITOR_PARAMS } from 'tsmpi/plugin/monitor';

export default defineComponent(CollWrapper, {
  name: 'monitoring',
  help: 'Counts and times each collective, and can trace it with the algorithm that ran.',
  priority: 50,
  params: MONITOR_PARAMS,

  open(context) {
    const monitor = new Monitor(context.counters.prefix, context);
    return {
      wrap: ({ comm }) =>
        interceptAll((next, { operation, bytes, component, algorithm }) => {
          const details = { bytes, ranks: comm.size, component, algorithm };
          const isNonBlocking = operation.startsWith('i');
          return (...args) => {
            monitor.add(operation, 'bytes', bytes);
            return isNonBlocking
              ? monitor.follow(operation, details, () => next(...args)!)
              : monitor.time(operation, details, () => next(...args));
          };
        }),
      close: () => monitor.report(),
    };
  },
});
