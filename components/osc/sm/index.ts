import { decline, declineIfPortable, defineComponent, Osc } from 'tsmpi/plugin/contract';
import { openArrays } from 'tsmpi/plugin/shared-memory';
import { Locks } from './locks.js';
import { SharedWindow } from './window.js';

export default defineComponent(Osc, {
  name: 'sm',
  help: 'Windows on one node: the origin loads, stores and locks by itself, while the target computes.',
  priority: 40,

  probe: () => declineIfPortable("reaching a peer's arrays"),

  open(context) {
    if (!context.comm.onOneNode) return decline('the ranks are not all on one node');
    const locks = new Locks(context);
    const opened = openArrays(context);
    return 'arrays' in opened ? new SharedWindow(context, opened, locks) : opened;
  },
});
