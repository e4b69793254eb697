import { MpiError } from '../../base/errors.js';

export function lackOfAddon(need: string): string {
  return `the portable mode has no native addon for ${need}`;
}

/** A component that meets this as it opens has declined. */
export class NeedsAddon extends MpiError {
  constructor(need: string) {
    super('ERR_CONFIG', { problem: lackOfAddon(need) });
  }
}
