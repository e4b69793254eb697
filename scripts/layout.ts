// What the tree holds. The build finds components and kits by their folders, and lists none.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '../framework/base/package-root.js';
import { type AddonSource, CORE, RINGS, sourceIn } from '../framework/native/sources.js';

export const manifest = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
  dependencies: Record<string, string>;
  optionalDependencies: Record<string, string>;
};

const foldersIn = (...path: string[]): string[] => readdirSync(packagePath(...path)).sort();

export const KITS = foldersIn('components', 'common');

/** Such as `btl/tcp`. */
export const COMPONENTS = foldersIn('components')
  .filter((framework) => framework !== 'common')
  .flatMap((framework) => foldersIn('components', framework).map((name) => `${framework}/${name}`));

/** All that is written against Node-API. */
export const C_ADDONS: AddonSource[] = [
  CORE,
  RINGS,
  ...[...KITS.map((kit) => `common/${kit}`), ...COMPONENTS]
    .map((folder) => sourceIn(packagePath('components', folder)))
    .filter(({ folder }) => existsSync(folder)),
];
