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

export function binaryName({ name, usesV8 }: AddonSource): string {
  return `${name}-${process.arch}${usesV8 ? `-abi${process.versions.modules}` : ''}.node`;
}

export function shippedBinary(source: AddonSource): string {
  return packagePath('dist', 'native', binaryName(source));
}
