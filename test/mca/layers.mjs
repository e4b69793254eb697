// Wrappers that note, in order, the calls that pass through them.
import { CollWrapper, defineComponent, interceptAll, PmlWrapper } from 'tsmpi/plugin';

const passed = (globalThis.passedThrough ??= []);

const collLayer = (name, priority) =>
  defineComponent(CollWrapper, {
    name,
    priority,
    open: () => ({
      wrap: ({ beneath }) => ({
        ...interceptAll((next, { operation, component, bytes }) => (...args) => {
          passed.push(`${name} ${operation} ${bytes} ${component}`);
          beneath('barrier').select(0)();
          const pending = next(...args);
          pending?.whenDone(() => passed.push(`${name} done`));
          return pending;
        }),
        free: () => passed.push(`${name} free`),
      }),
    }),
  });

const pmlLayer = (name, priority) =>
  defineComponent(PmlWrapper, {
    name,
    priority,
    open: ({ beneath }) => ({
      channel(context, group) {
        const channel = beneath.channel(context, group);
        const isend = channel.isend.bind(channel);
        channel.isend = (...args) => {
          if (context % 2 === 0) passed.push(`${name} isend`);
          return isend(...args);
        };
        return channel;
      },
      close: () => beneath.close(),
    }),
  });

export default [collLayer, pmlLayer].flatMap((layer) => [
  layer('inner', 1),
  layer('outer', 2),
  layer('idle', 3),
]);
