import { openEmbeddedDevice, probeEmbeddedDevice } from 'tsmpi/plugin/adapter';
import {
  Btl,
  type BtlModule,
  type Decline,
  defineComponent,
  param,
  type Services,
} from 'tsmpi/plugin/contract';
import { type Device, DeviceDriver } from 'tsmpi/plugin/devices';
import { Fabric, FabricDevice } from 'tsmpi/plugin/fabric';
import { ProcessMemory } from 'tsmpi/plugin/shared-memory';

const MIN_SIZE = 256 * 1024;

function isDecline(answer: unknown): answer is Decline {
  return typeof answer === 'object' && answer !== null && 'reason' in answer;
}

function moduleOn(device: Device<unknown, unknown>, context: Services, minSize: number): BtlModule {
  const { job } = context;
  if (job.launcherPid !== undefined) ProcessMemory.admitDescendantsOf(job.launcherPid);
  const driver = new DeviceDriver(device, context, context.counters.prefix);
  return {
    address: device.address,
    connect(peer, address, isPreferred) {
      if (peer === job.rank || !job.isLocal(peer)) return undefined;
      const endpoint = device.connect(address);
      const minBytes = isPreferred && minSize === MIN_SIZE ? 0 : minSize;
      return isDecline(endpoint) ? endpoint : { direct: driver.linkTo(endpoint, minBytes) };
    },
    close: () => driver.close(),
  };
}

export default defineComponent(Btl, {
  name: 'hca-loopback',
  help: 'Hands large copies within a node to an adapter, by default a thread that works while the rank computes.',
  priority: 10,
  proof: ['bytes'],
  carriesFragments: false,
  params: {
    min_size: param.size({
      default: MIN_SIZE,
      help: 'The smallest message that is handed to the adapter. Unless it is changed, a top priority lifts it.',
    }),
    device: param.enum({
      choices: ['embedded', 'ofi'],
      default: 'embedded',
      help: 'The adapter: a thread of each rank, or a provider of libfabric.',
    }),
    ...Fabric.PARAMS,
  },

  probe: (params) => (params.device === 'ofi' ? Fabric.probe(params) : probeEmbeddedDevice()),

  open(context): BtlModule | Decline {
    const { job, progress, params } = context;
    const device =
      params.device === 'ofi'
        ? new FabricDevice(new Fabric(context, params))
        : openEmbeddedDevice(progress, job);
    return isDecline(device) ? device : moduleOn(device, context, params.min_size);
  },
});
