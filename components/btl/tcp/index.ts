import { Btl, type BtlModule, declineIfPortable, defineComponent } from 'tsmpi/plugin/contract';
import { InterfaceChoice } from 'tsmpi/plugin/sockets';
import type { TcpLink } from './link.js';
import { type Endpoint, Network } from './network.js';
import { PARAMS } from './params.js';

export default defineComponent(Btl, {
  name: 'tcp',
  help: 'Carries messages over TCP, to ranks that no other transport reaches.',
  priority: 5,
  proof: ['bytes'],
  standsBy: true,
  params: PARAMS,

  probe: () => declineIfPortable('sockets that work while a rank blocks'),

  open(context): BtlModule<null, Endpoint> {
    const interfaces = new InterfaceChoice('btl_tcp', context.params);
    // Made only if this transport is chosen for some peer.
    let network: Network | undefined;
    return {
      address: null,
      connect(peer) {
        if (peer === context.job.rank) return undefined;
        let link: TcpLink | undefined;
        return {
          fragments: () => (link = (network ??= new Network(context, interfaces)).linkTo(peer)),
          // A put is ordered only with the fragments of its own stream.
          get direct() {
            return link?.puts;
          },
        };
      },
      endpoint: () => network?.endpoint,
      meet: (endpoints) => network?.meet(endpoints),
      close: () => network?.close(),
    };
  },
});
