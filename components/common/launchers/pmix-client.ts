import { nativeAddon } from '../../../framework/native/binding.js';

/** This process's membership of a PMIx job. Each call blocks, and throws if it fails. */
export interface PmixClient {
  readonly rank: number;
  put(key: string, value: string): void;
  fence(): void;
  /** Without a rank, a fact of the whole job. */
  get(key: string, rank?: number): string | number;
  finalize(): void;
  abort(status: number): void;
}

const addon = nativeAddon<{ openPmix(library: string): PmixClient }>(import.meta.url);

/** Loads libpmix and joins the job. If the library is the trouble, the code is `ERR_DLOPEN_FAILED`. */
export function openPmix(library: string): PmixClient {
  return addon().openPmix(library);
}
