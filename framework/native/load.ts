import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { MpiError, messageOf } from '../mpi/errors.js';
import { cachePath, packagePath } from '../package-root.js';
import { type AddonName, binaryName, compileAddon } from './compile.js';

const require = createRequire(import.meta.url);

export const SHIPPED_BINARIES = packagePath('dist', 'native');
/** Holds a digest of the C sources, written by the build. */
export const SOURCE_DIGEST_FILE = join(SHIPPED_BINARIES, 'sources.sha256');

function cachedBinary(name: AddonName): string {
  const digest = readFileSync(SOURCE_DIGEST_FILE, 'utf8').slice(0, 16);
  return cachePath(digest, binaryName(name));
}

/** Loads the shipped binary or, where that does not fit this machine, one built on first use. */
export function loadAddon(name: AddonName): unknown {
  if (process.platform !== 'linux') {
    throw new MpiError('ERR_CONFIG', {
      problem: `tsmpi runs on Linux only, and this system is ${process.platform}`,
      remedy: 'It needs memfd and futex. Use a Linux container, a virtual machine or WSL 2.',
    });
  }
  try {
    return require(join(SHIPPED_BINARIES, binaryName(name)));
  } catch {
    // Another CPU, C library or version of V8.
  }
  try {
    const binary = cachedBinary(name);
    if (!existsSync(binary)) compileAddon(name, binary);
    return require(binary);
  } catch (error) {
    throw new MpiError('ERR_CONFIG', {
      problem: `no native addon fits this machine, and building one failed: ${messageOf(error)}`,
      remedy: 'Install a C compiler (apt-get install build-essential) or name one in CC.',
    });
  }
}

export function loadOptionalAddon(name: AddonName): unknown {
  try {
    return loadAddon(name);
  } catch {
    return null;
  }
}
