import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MpiError, messageOf } from '../base/errors.js';
import { cachePath } from '../base/package-root.js';
import { compileAddon, digestOf } from './compile.js';
import { type AddonSource, binaryName, shippedBinary, sourceIn } from './sources.js';

const require = createRequire(import.meta.url);

/** Loads the shipped binary or, where there is none that fits this machine, one built on first use. */
export function loadAddon(source: AddonSource): unknown {
  if (process.platform !== 'linux') {
    throw new MpiError('ERR_CONFIG', {
      problem: `tsmpi runs on Linux only, and this system is ${process.platform}`,
      remedy: 'It needs memfd and futex. Use a Linux container, a virtual machine or WSL 2.',
    });
  }
  try {
    if (source.isShipped) return require(shippedBinary(source));
  } catch {
    // Another CPU, C library or version of V8.
  }
  try {
    const binary = cachePath(digestOf(source), binaryName(source));
    if (!existsSync(binary)) compileAddon(source, binary);
    return require(binary);
  } catch (error) {
    throw new MpiError('ERR_CONFIG', {
      problem: `no native addon fits this machine, and building one failed: ${messageOf(error)}`,
      origin: source.isShipped ? undefined : source.folder,
      remedy: 'Install a C compiler (apt-get install build-essential) or name one in CC.',
    });
  }
}

/**
 * Gives the addon that is built from the C files in the folder `native` beside a module. Pass
 * `import.meta.url`. The first call of the result loads the addon, and builds it if need be.
 */
export function nativeAddon<Addon>(moduleUrl: string): () => Addon {
  let addon: Addon | undefined;
  return () => (addon ??= loadAddon(sourceIn(dirname(fileURLToPath(moduleUrl)))) as Addon);
}
