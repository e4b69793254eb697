import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MpiError, messageOf } from '../base/errors.js';
import type { Addon, PinsAddon } from './entries.js';
import { announce, loadAddon } from './load.js';
import { portableAddon } from './portable/addon.js';
import { inheritedReason } from './portable/files.js';
import { NeedsAddon } from './portable/refusal.js';
import { CORE, PINS, sourceIn } from './sources.js';

export type { Addon, CopyThread, Operand, PinsAddon, Watcher, Window } from './entries.js';

let addon: Addon | undefined;
let pins: PinsAddon | null | undefined;
let reasonForPortable: string | undefined;
let obstacleToPins: string | undefined;

export const PORTABLE_BY_CHOICE = 'mpi_portable is set';

export function announcePortable(reason: string): void {
  announce(
    `using the portable mode, which is slower, since ${reason}. ` +
      'To choose it without this notice, give --config portable or set mpi_portable.',
  );
}

function becomePortable(reason: string): Addon {
  reasonForPortable = reason;
  return portableAddon();
}

function loadCore(): Addon {
  if (inheritedReason !== undefined) return becomePortable(inheritedReason);
  try {
    return loadAddon(CORE) as Addon;
  } catch (error) {
    const reason = messageOf(error).replace(/\.$/, '');
    announcePortable(reason);
    return becomePortable(reason);
  }
}

/** The addon, or JavaScript in its place. It loads on first use, so that an import does nothing. */
export function native(): Addon {
  return (addon ??= loadCore());
}

/** Why this thread does without the addons, if it does. */
export function whyPortable(): string | undefined {
  native();
  return reasonForPortable;
}

export function isPortable(): boolean {
  return whyPortable() !== undefined;
}

/** For good: what a thread has shared in one mode, the other cannot reach. */
export function choosePortable(reason: string): void {
  addon ??= becomePortable(inheritedReason ?? reason);
  if (isPortable()) return;
  throw new MpiError('ERR_CONFIG', {
    problem: `${reason}, but this thread uses the native addon already`,
    remedy: 'Choose the portable mode for all its pools and teams, or for none.',
  });
}

export function nativePins(): PinsAddon | null {
  try {
    if (pins === undefined) pins = isPortable() ? null : (loadAddon(PINS) as PinsAddon);
  } catch (error) {
    obstacleToPins = messageOf(error);
    pins = null;
  }
  return pins;
}

/** For whoever starts a job. It builds the addons if need be, and tells if one is missing. */
export function prepareAddons(): void {
  if (nativePins() !== null || isPortable()) return;
  announce(`large arrays take a slower path without the second addon: ${obstacleToPins}`);
}

/**
 * Gives the addon that is built from the C files in the folder `native` beside a module. Pass
 * `import.meta.url`. The first call of the result loads the addon, and builds it if need be. In the
 * portable mode that call throws, and within `probe` or `open` the component thereby declines.
 */
export function nativeAddon<Addon>(moduleUrl: string): () => Addon {
  let own: Addon | undefined;
  const load = (): Addon => {
    if (isPortable()) throw new NeedsAddon('its C code');
    return loadAddon(sourceIn(dirname(fileURLToPath(moduleUrl)))) as Addon;
  };
  return () => (own ??= load());
}
