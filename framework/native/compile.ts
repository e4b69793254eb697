import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { packagePath } from '../base/package-root.js';
import type { AddonSource } from './sources.js';

const require = createRequire(import.meta.url);

export interface CompileOptions {
  readonly compiler?: string;
  readonly arch?: string;
  readonly flags?: readonly string[];
  /** The folder of `node.h`, for another Node than this one. */
  readonly nodeHeaders?: string;
}

const INCLUDE = packagePath('framework', 'native', 'include');
const SOURCE_FILE = /\.(c|cc|h)$/;
const COMMON_FLAGS = ['-O3', '-fPIC', '-Wall', '-Wextra'];
// Node unloads a worker's addons before V8 frees that worker's buffers, which calls back into them.
// A symbol that this machine lacks is to fail the load, and not end the process at its first call.
const LINK_FLAGS = ['-shared', '-Wl,-z,nodelete,-z,now'];
const C_FLAGS = ['-std=c11', '-D_GNU_SOURCE', '-fvisibility=hidden', '-fno-trapping-math'];
/** Built once for each instruction set. */
const KERNEL_LOOPS = packagePath('framework', 'native', 'src', 'kernel_loops.c');
const X64_KERNEL_FLAGS = {
  avx2: ['-mavx2'],
  avx512: ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl', '-mprefer-vector-width=512'],
};

function filesIn(folders: readonly string[], pattern: RegExp): string[] {
  const paths = folders.flatMap((folder) => readdirSync(folder).map((file) => join(folder, file)));
  return paths.filter((path) => pattern.test(path)).sort();
}

/** Changes with whatever changes the binary. */
export function digestOf({ folder }: AddonSource): string {
  // Required here because almost no process compiles, and every rank would pay for the import.
  const hash = (require('node:crypto') as typeof import('node:crypto')).createHash('sha256');
  hash.update(JSON.stringify([COMMON_FLAGS, LINK_FLAGS, C_FLAGS, X64_KERNEL_FLAGS]));
  const paths = new Set([folder, INCLUDE].flatMap((one) => filesIn([one], SOURCE_FILE)));
  for (const path of paths) {
    const text = readFileSync(path, 'utf8');
    hash.update(text);
    // What it borrows from another folder, and what that may include in turn.
    for (const [, borrowed] of text.matchAll(/^#include "(\.\.\/.+)"/gm)) {
      const lender = dirname(join(dirname(path), borrowed));
      for (const other of filesIn([lender], SOURCE_FILE)) paths.add(other);
    }
    // Installing an optional header changes what the same sources compile to.
    for (const [, header] of text.matchAll(/__has_include\(<(.+?)>\)/g)) {
      hash.update(String(existsSync(join('/usr/include', header))));
    }
  }
  return hash.digest('hex').slice(0, 16);
}

function run(compiler: string, args: readonly string[]): void {
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const { error, status, stderr } = spawnSync(compiler, args, { encoding: 'utf8' });
  if (error) throw new Error(`cannot run ${compiler}: ${error.message}`);
  if (status !== 0) throw new Error(`${compiler} failed${stderr && `:\n${stderr}`}`);
}

function ownCompiler({ usesV8 }: Pick<AddonSource, 'usesV8'>): string {
  return usesV8 ? (process.env.CXX ?? 'c++') : (process.env.CC ?? 'cc');
}

function compileC(folder: string, output: string, options: CompileOptions): void {
  const compiler = options.compiler ?? ownCompiler({});
  const headers = (require('node-api-headers') as { include_dir: string }).include_dir;
  const includes = ['-isystem', headers, '-I', INCLUDE];
  const flags = [...COMMON_FLAGS, ...C_FLAGS, ...includes, ...(options.flags ?? [])];
  const isX64 = (options.arch ?? process.arch) === 'x64';

  const compileKernels = (): string[] =>
    Object.entries({ portable: [], ...(isX64 ? X64_KERNEL_FLAGS : {}) }).map(([set, setFlags]) => {
      const object = join(dirname(output), `${set}.o`);
      const source = [`-DKERNEL_TABLE=${set}_kernels`, '-c', KERNEL_LOOPS];
      run(compiler, [...flags, ...setFlags, ...source, '-o', object]);
      return object;
    });
  const inputs = filesIn([folder, INCLUDE], /\.c$/).flatMap((path) =>
    path === KERNEL_LOOPS ? compileKernels() : path,
  );
  run(compiler, [...flags, ...LINK_FLAGS, '-flto', '-pthread', ...inputs, '-o', output]);
}

function findNodeHeaders(): string {
  const prefix = join(dirname(process.execPath), '..');
  // The npm package `node` links to the binary of another package, and leaves the headers there.
  const platformPackage = `node-linux-${process.arch}`;
  const roots = ['.', join('node_modules', platformPackage)];
  const folders = roots.map((root) => join(prefix, root, 'include', 'node'));
  const found = folders.find((folder) => existsSync(join(folder, 'node.h')));
  if (found === undefined) throw new Error(`no Node headers in ${folders[0]}`);
  return found;
}

function compileAgainstV8(folder: string, output: string, options: CompileOptions): void {
  const headers = options.nodeHeaders ?? findNodeHeaders();
  // V8's headers put the caller's file name into the binary.
  const language = ['-std=c++20', `-fmacro-prefix-map=${folder}=.`, '-isystem', headers];
  const flags = [...COMMON_FLAGS, ...language, ...(options.flags ?? [])];
  const compiler = options.compiler ?? ownCompiler({ usesV8: true });
  run(compiler, [...flags, ...LINK_FLAGS, ...filesIn([folder], /\.cc$/), '-o', output]);
}

/** Throws unless a build has a chance. */
export function requireTools(source: AddonSource, options: CompileOptions = {}): void {
  run(options.compiler ?? ownCompiler(source), ['--version']);
  if (source.usesV8 && options.nodeHeaders === undefined) findNodeHeaders();
}

/** Builds one addon. The binary appears whole or not at all, so builds may race. */
export function compileAddon(
  source: AddonSource,
  binary: string,
  options: CompileOptions = {},
): void {
  mkdirSync(dirname(binary), { recursive: true });
  const workspace = mkdtempSync(`${binary}-`);
  try {
    const output = join(workspace, 'addon.node');
    (source.usesV8 ? compileAgainstV8 : compileC)(source.folder, output, options);
    renameSync(output, binary);
  } finally {
    rmSync(workspace, { recursive: true, force: true });
  }
}
