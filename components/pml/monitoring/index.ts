import { defineComponent, PmlWrapper } from 'tsmpi/plugin/contract';
import { Monitor, MONITOR_PARAMS } from 'tsmpi/plugin/monitor';
import { MonitoredChannel } from './channel.js';

export default defineComponent(PmlWrapper, {
  name: 'monitoring',
  help: 'Counts messages and bytes for each peer, times each call, and can trace them.',
  priority: 50,
  params: MONITOR_PARAMS,

  open(context) {
    const { beneath } = context;
    const monitor = new Monitor(context.counters.prefix, context);
    return {
      channel(id, group) {
        const origin = id % 2 === 0 ? '' : 'coll_';
        return new MonitoredChannel(beneath.channel(id, group), group, monitor, origin);
      },
      close() {
        beneath.close();
        monitor.report();
      },
    };
  },
});
