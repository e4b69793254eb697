import { Btl, type BtlModule, defineComponent } from 'tsmpi/plugin/contract';
import { RING_PARAMS, Rings, type SegmentHandle } from 'tsmpi/plugin/shared-memory';

export default defineComponent(Btl, {
  name: 'sm',
  help: 'Carries fragments between the ranks of a node, copied into and out of shared rings.',
  priority: 50,
  proof: ['bytes'],
  params: RING_PARAMS,

  open(context): BtlModule<SegmentHandle> {
    const { job } = context;
    const rings = new Rings(context, context.params);
    return {
      address: rings.address,
      connect(peer, address) {
        if (peer === job.rank || !job.isLocal(peer)) return undefined;
        return { fragments: () => rings.linkTo(peer, address) };
      },
      close: () => rings.close(),
    };
  },
});
