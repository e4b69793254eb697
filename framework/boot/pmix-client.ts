import { native, type PmixClient } from '../native/binding.js';

export type { PmixClient };

/** Loads libpmix and joins the job. If the library is the trouble, the code is `ERR_DLOPEN_FAILED`. */
export function openPmix(library: string): PmixClient {
  return native().openPmix(library);
}
