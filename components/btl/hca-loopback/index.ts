import {
  Btl,
  type BtlModule,
  type Decline,
  defineComponent,
  DeviceDriver,
  type EmbeddedAddress,
  EmbeddedDevice,
  param,
  ProcessMemory,
} from 'tsmpi/plugin';

export default defineComponent(Btl, {
  name: 'hca-loopback',
  help: 'Hands large copies within a node to a software adapter: a thread that works while the rank computes.',
  priority: 10,
  params: {
    min_size: param.size({
      default: 256 * 1024,
      help: 'The smallest message that is handed to the adapter.',
    }),
  },

  probe: () => EmbeddedDevice.probe(),

  open(context): BtlModule<EmbeddedAddress> | Decline {
    const { job, progress, params } = context;
    const device = EmbeddedDevice.open(progress, job);
    if ('reason' in device) return device;
    if (job.launcherPid !== undefined) ProcessMemory.admitDescendantsOf(job.launcherPid);
    const driver = new DeviceDriver(device, context, 'btl_hca_loopback');
    return {
      address: device.address,
      connect(peer, address) {
        if (peer === job.rank || !job.isLocal(peer)) return undefined;
        const endpoint = device.connect(address);
        if ('reason' in endpoint) return endpoint;
        return { direct: driver.linkTo(endpoint, params.min_size) };
      },
      close: () => driver.close(),
    };
  },
});
