import { messageOf, MpiError, show } from '../../../framework/base/errors.js';
import { type Decline, decline } from '../../../framework/mca/component.js';
import { param, type ValuesOf } from '../../../framework/mca/params.js';
import { Region } from '../../../framework/memory/region.js';
import { roundUpToPages, Segment } from '../../../framework/memory/segment.js';
import { nativePins } from '../../../framework/native/binding.js';
import { hasSharedLibrary } from '../../../framework/native/shared-library.js';
import { addon, type NativeFabric } from './addon.js';

const PACKAGE = 'libfabric1 (Debian, Ubuntu) or libfabric (Fedora)';
const HEADERS = 'libfabric-dev (Debian, Ubuntu) or libfabric-devel (Fedora)';
/** These listen on an IP address, which must not be left to their choice. */
const SOCKET_PROVIDERS = /\b(tcp|net|sockets|udp)\b/i;

export const FABRIC_PARAMS = {
  provider: param.string({
    default: 'tcp',
    help: "libfabric's provider, such as verbs, tcp or shm. fi_info -l lists them.",
  }),
  domain: param.string({
    default: '',
    help: "The provider's domain, such as the adapter mlx5_0. By default its first.",
  }),
  library: param.string({ default: 'libfabric.so.1', help: 'The name or path of libfabric.' }),
};
export type FabricParams = ValuesOf<typeof FABRIC_PARAMS>;

/** @internal */
export function probeLibrary({ library }: FabricParams): Decline | undefined {
  const isBuilt = addon().openFabric !== undefined;
  const rebuild = `install ${HEADERS} and rebuild`;
  if (!hasSharedLibrary(library)) {
    const rest = isBuilt ? '' : `, then ${rebuild}`;
    return decline(`${library} is not installed; install ${PACKAGE}${rest}`);
  }
  return isBuilt ? undefined : decline(`tsmpi was built without libfabric's headers; ${rebuild}`);
}

/** @internal */
export function openEndpoint(
  { library, provider, domain }: FabricParams,
  host: () => string,
  slabBytes: number,
): { endpoint: NativeFabric; slab: Region } {
  const source = SOCKET_PROVIDERS.test(provider) ? host() : '';
  // Clean-up hooks run last in, first out, and the endpoint must close before the pins drop.
  nativePins();
  const bytes = roundUpToPages(slabBytes);
  const segment = Segment.create(bytes);
  try {
    const endpoint = addon().openFabric!(library, provider, source, domain, segment.fd, bytes);
    return { endpoint, slab: new Region(segment.map(0, bytes)) };
  } catch (cause) {
    const isMissing = (cause as NodeJS.ErrnoException).code === 'ERR_DLOPEN_FAILED';
    throw new MpiError('ERR_CONFIG', {
      problem: `libfabric cannot open its provider ${show(provider)}: ${messageOf(cause)}`,
      remedy: isMissing
        ? `Install ${PACKAGE}.`
        : '"fi_info -t FI_EP_RDM" lists the providers and domains of this node.',
      cause,
    });
  } finally {
    segment.close();
  }
}
