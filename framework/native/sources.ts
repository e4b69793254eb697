import { closeSync, openSync, readSync } from 'node:fs';
import { basename, join, relative, sep } from 'node:path';
import { packagePath } from '../base/package-root.js';

/** A folder of C that becomes one addon. */
export interface AddonSource {
  readonly name: string;
  readonly folder: string;
  /** Whether tsmpi's own build has made its binary. */
  readonly isShipped: boolean;
  /** Its C++ files are built, and not its C. Unlike Node-API, V8's API differs with each Node. */
  readonly usesV8?: boolean;
}

const ELF_HEAD_BYTES = 4096;

const folder = packagePath('framework', 'native', 'src');
export const CORE: AddonSource = { name: 'tsmpi', folder, isShipped: true };
export const PINS: AddonSource = { name: 'pins', folder, isShipped: true, usesV8: true };
export const RINGS: AddonSource = {
  name: 'rings',
  folder: join(folder, '..', 'rings'),
  isShipped: true,
};

/** The C of the component or kit in a folder, built in or not. */
export function sourceIn(component: string): AddonSource {
  const place = relative(packagePath('components'), component);
  const isShipped = !place.startsWith('..');
  const name = isShipped ? place.replaceAll(sep, '-') : basename(component);
  return { name, folder: join(component, 'native'), isShipped };
}

/** What a binary must fit. */
export interface Target {
  readonly arch: string;
  /** As `process.versions.modules`. */
  readonly abi: string;
  readonly isMusl?: boolean;
}

/** By the dynamic loader that Node's own file names. musl would load a glibc binary, and misread it. */
function runsOnMusl(): boolean {
  try {
    const [fd, head] = [openSync(process.execPath, 'r'), Buffer.alloc(ELF_HEAD_BYTES)];
    readSync(fd, head);
    closeSync(fd);
    return head.includes('/ld-musl-');
  } catch {
    return false;
  }
}

let here: Target | undefined;

export function ownTarget(): Target {
  return (here ??= { arch: process.arch, abi: process.versions.modules, isMusl: runsOnMusl() });
}

export function binaryName({ name, usesV8 }: AddonSource, target = ownTarget()): string {
  const { arch, abi, isMusl } = target;
  return `${name}-${arch}${isMusl ? '-musl' : ''}${usesV8 ? `-abi${abi}` : ''}.node`;
}

export function shippedBinary(source: AddonSource, target?: Target): string {
  return packagePath('dist', 'native', binaryName(source, target));
}
