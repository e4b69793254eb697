import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../framework/base/errors.js';
import { packagePath } from '../framework/base/package-root.js';
import {
  compileAddon,
  type CompileOptions,
  digestOf,
  requireTools,
} from '../framework/native/compile.js';
import {
  type AddonSource,
  ownTarget,
  PINS,
  shippedBinary,
  type Target,
} from '../framework/native/sources.js';
import { C_ADDONS } from './layout.js';
import { headersOf, RELEASES } from './node-releases.js';

/** The prefix of Debian's compilers for each CPU. */
const TOOL_CHAINS: Record<string, string> = { x64: 'x86_64-linux-gnu', arm64: 'aarch64-linux-gnu' };

/** Beside each binary, for the digest of its sources. */
const STAMP = '.digest';

const inCi = Boolean(process.env.CI);

function buildIfStale(source: AddonSource, target: Target, options: CompileOptions = {}): void {
  const binary = shippedBinary(source, target);
  // One that is built with this Node's own headers may not fit an older Node of its line.
  const digest = digestOf(source) + (options.nodeHeaders ? ' for its line' : '');
  const stamp = binary + STAMP;
  if (existsSync(binary) && existsSync(stamp) && readFileSync(stamp, 'utf8').startsWith(digest))
    return;
  compileAddon(source, binary, { ...options, arch: target.arch, flags: inCi ? ['-Werror'] : [] });
  writeFileSync(stamp, digest);
}

/** A missing tool costs only what needs it, since the package works without. A failed build is a fault. */
function buildIfPossible(what: string, prepare: () => () => void): void {
  let build: () => void;
  try {
    build = prepare();
  } catch (error) {
    return console.warn(`Left out: ${what}, since ${messageOf(error)}`);
  }
  build();
}

function compilerFor({ usesV8 }: AddonSource, arch: string): string | undefined {
  const isOwn = process.platform === 'linux' && arch === process.arch && !ownTarget().isMusl;
  return isOwn ? undefined : `${TOOL_CHAINS[arch]}-${usesV8 ? 'g++' : 'gcc'}`;
}

/** What cannot be built now must not stay behind as an older build of it. */
export function removeStale(): void {
  const folder = packagePath('dist', 'native');
  const digests = [...C_ADDONS, PINS].map(digestOf);
  const stamps = existsSync(folder)
    ? readdirSync(folder).filter((file) => file.endsWith(STAMP))
    : [];
  for (const stamp of stamps.map((file) => join(folder, file))) {
    if (digests.includes(readFileSync(stamp, 'utf8').split(' ')[0])) continue;
    for (const file of [stamp, stamp.slice(0, -STAMP.length)]) rmSync(file, { force: true });
  }
}

/** For this machine and this Node. Only Linux has addons; elsewhere the portable mode runs. */
export function buildOwn(): void {
  if (process.platform !== 'linux') return;
  buildIfPossible('the addons', () => {
    requireTools(C_ADDONS[0]);
    return () => C_ADDONS.forEach((source) => buildIfStale(source, ownTarget()));
  });
  try {
    buildIfStale(PINS, ownTarget());
  } catch (error) {
    // It may not compile against a Node that is newer than tsmpi.
    if (inCi) throw error;
    console.warn(`Left out: the second addon, since ${messageOf(error)}`);
  }
}

/** For Linux with glibc, on these CPUs and releases of Node. */
export function buildForOthers(archs = Object.keys(TOOL_CHAINS), releases = RELEASES): void {
  for (const arch of archs) {
    buildIfPossible(`the addons for ${arch}`, () => {
      const options = { compiler: compilerFor(C_ADDONS[0], arch) };
      requireTools(C_ADDONS[0], options);
      return () => C_ADDONS.forEach((source) => buildIfStale(source, { arch, abi: '' }, options));
    });
    for (const release of releases) {
      buildIfPossible(`the second addon for Node ${parseInt(release)} on ${arch}`, () => {
        const compiler = compilerFor(PINS, arch);
        requireTools(PINS, { compiler, nodeHeaders: '' });
        const { nodeHeaders, abi } = headersOf(release);
        return () => buildIfStale(PINS, { arch, abi }, { compiler, nodeHeaders });
      });
    }
  }
}
