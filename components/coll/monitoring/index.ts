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
      wrap: ({ comm }) => ({
        ...interceptAll((next, { operation, bytes, component, algorithm }) => {
          const details = { bytes, ranks: comm.size, component, algorithm };
          const isNonBlocking = operation.startsWith('i');
          return (...args) => {
            monitor.add(operation, 'bytes', bytes);
            return isNonBlocking
              ? monitor.follow(operation, details, () => next(...args)!)
              : monitor.time(operation, details, () => next(...args));
          };
        }),
        direct({ name, isBlocking, bytes }, next) {
          const subject = name.replace('.', '_');
          const details = { bytes, ranks: comm.size };
          monitor.add(subject, 'bytes', bytes);
          return isBlocking
            ? monitor.time(subject, details, next)
            : monitor.follow(subject, details, () => next()!);
        },
      }),
      close: () => monitor.report(),
    };
  },
});
