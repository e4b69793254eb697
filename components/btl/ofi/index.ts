import { Btl, type BtlModule, defineComponent } from 'tsmpi/plugin/contract';
import { Fabric } from 'tsmpi/plugin/fabric';
import { InterfaceChoice } from 'tsmpi/plugin/sockets';
import type { OfiLink } from './link.js';
import type { Endpoint } from './message.js';
import { Network } from './network.js';
import { PARAMS } from './params.js';

export default defineComponent(Btl, {
  name: 'ofi',
  help: 'Carries messages and remote memory access over libfabric, on any node.',
  priority: 3,
  proof: ['bytes'],
  standsBy: true,
  params: PARAMS,

  probe: (params) => Fabric.probe(params),

  open(context): BtlModule<null, Endpoint> {
    const interfaces = new InterfaceChoice('btl_ofi', context.params);
    // Made, and libfabric loaded, only if this transport is chosen for some peer's fragments.
    let network: Network | undefined;
    return {
      address: null,
      connect(peer) {
        if (peer === context.job.rank) return undefined;
        if (context.params.provider === 'shm' && !context.job.isLocal(peer)) return undefined;
        let link: OfiLink | undefined;
        return {
          fragments: () => (link = (network ??= new Network(context, interfaces)).linkTo(peer)),
          get direct() {
            return link && network!.directLinkBeside(link);
          },
        };
      },
      endpoint: () => network?.endpoint,
      meet: (endpoints) => network?.meet(endpoints),
      close: () => network?.close(),
    };
  },
});
