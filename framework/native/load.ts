import { existsSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { MpiError, messageOf } from '../base/errors.js';
import { otherRuntime } from '../base/other-runtime.js';
import { cachePath } from '../base/package-root.js';
import { compileAddon, digestOf, requireTools } from './compile.js';
import { type AddonSource, binaryName, CORE, PINS, shippedBinary } from './sources.js';

const require = createRequire(import.meta.url);

export const FLAGS_FORBID = "Node's flags forbid native addons";

const announced = new Set<string>();

/** Says a thing once, and at once: a build keeps the event loop waiting. */
export function announce(text: string): void {
  if (announced.has(text)) return;
  announced.add(text);
  try {
    writeSync(2, `tsmpi: ${text}\n`);
  } catch {
    // Nobody listens, which is no reason to fail.
  }
}

function obstacleToAnyAddon(): string | undefined {
  // Their Node-API lacks parts of libuv, and a missing symbol would end the process.
  if (otherRuntime) return `the native addons are for Node, and this is ${otherRuntime}`;
  if (process.platform !== 'linux')
    return `the native addons are for Linux, and this system is ${process.platform}`;
  try {
    // No file has this name, but Node first looks whether it may load one.
    process.dlopen({ exports: {} }, '/dev/null/');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_DLOPEN_FAILED') return FLAGS_FORBID;
  }
  return undefined;
}

function build(source: AddonSource): string {
  const binary = cachePath(digestOf(source), binaryName(source));
  if (existsSync(binary)) return binary;
  requireTools(source);
  // Whoever starts a job builds these two. Each rank would repeat it for the others.
  if (source === CORE || source === PINS) {
    announce(`no shipped binary fits this machine, so one is being compiled into ${cachePath()}`);
  }
  compileAddon(source, binary);
  return binary;
}

/** Loads the shipped binary or, where there is none that fits this machine, one built on first use. */
export function loadAddon(source: AddonSource): unknown {
  const obstacle = source === CORE ? obstacleToAnyAddon() : undefined;
  if (obstacle !== undefined) throw new MpiError('ERR_CONFIG', { problem: obstacle });
  try {
    if (source.isShipped) return require(shippedBinary(source));
  } catch {
    // Another CPU, C library or version of V8.
  }
  try {
    return require(build(source));
  } catch (error) {
    const [language, variable] = source.usesV8 ? ['C++', 'CXX'] : ['C', 'CC'];
    throw new MpiError('ERR_CONFIG', {
      problem: `no native addon fits this machine, and building one failed: ${messageOf(error)}`,
      origin: source.isShipped ? undefined : source.folder,
      remedy: `Install a ${language} compiler (apt-get install build-essential) or name one in ${variable}.`,
    });
  }
}
