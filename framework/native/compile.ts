import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { packagePath } from '../package-root.js';

const require = createRequire(import.meta.url);

export type AddonName = 'tsmpi' | 'pins';

export interface CompileOptions {
  readonly compiler?: string;
  readonly arch?: string;
  readonly flags?: readonly string[];
}

export const SOURCES = packagePath('framework', 'native', 'src');

const COMMON_FLAGS = ['-O3', '-fPIC', '-Wall', '-Wextra'];
// Node unloads a worker's addons before V8 frees that worker's buffers, which calls back into them.
const LINK_FLAGS = ['-shared', '-Wl,-z,nodelete'];
const C_FLAGS = ['-std=c11', '-D_GNU_SOURCE', '-fvisibility=hidden', '-fno-trapping-math'];
const KERNEL_LOOPS = 'kernel_loops.c';
const X64_KERNEL_FLAGS = {
  avx2: ['-mavx2'],
  avx512: ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl', '-mprefer-vector-width=512'],
};

/** Node-API is stable across versions of Node; V8's API, which `pins` uses, is not. */
export function binaryName(name: AddonName): string {
  const abi = name === 'pins' ? `-abi${process.versions.modules}` : '';
  return `${name}-${process.arch}${abi}.node`;
}

function run(compiler: string, args: readonly string[]): void {
  // Required here because almost no process compiles, and every rank would pay for the import.
  const { spawnSync } = require('node:child_process') as typeof import('node:child_process');
  const { error, status, stderr } = spawnSync(compiler, args, { encoding: 'utf8' });
  if (error) throw new Error(`cannot run ${compiler}: ${error.message}`);
  if (status !== 0) throw new Error(`${compiler} failed:\n${stderr}`);
}

function compileMain(output: string, options: CompileOptions): void {
  const compiler = options.compiler ?? process.env.CC ?? 'cc';
  const headers = (require('node-api-headers') as { include_dir: string }).include_dir;
  const flags = [...COMMON_FLAGS, ...C_FLAGS, '-isystem', headers, ...(options.flags ?? [])];
  const isX64 = (options.arch ?? process.arch) === 'x64';
  const instructionSets = { portable: [], ...(isX64 ? X64_KERNEL_FLAGS : {}) };

  const kernels = Object.entries(instructionSets).map(([set, setFlags]) => {
    const object = join(dirname(output), `${set}.o`);
    const source = [`-DKERNEL_TABLE=${set}_kernels`, '-c', join(SOURCES, KERNEL_LOOPS)];
    run(compiler, [...flags, ...setFlags, ...source, '-o', object]);
    return object;
  });
  const sources = readdirSync(SOURCES)
    .filter((file) => file.endsWith('.c') && file !== KERNEL_LOOPS)
    .map((file) => join(SOURCES, file));
  run(compiler, [
    ...flags,
    ...LINK_FLAGS,
    '-flto',
    '-pthread',
    ...sources,
    ...kernels,
    '-o',
    output,
  ]);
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

function compilePins(output: string, options: CompileOptions): void {
  const headers = findNodeHeaders();
  const flags = [...COMMON_FLAGS, '-std=c++20', '-isystem', headers, ...(options.flags ?? [])];
  const compiler = options.compiler ?? process.env.CXX ?? 'c++';
  const sources = readdirSync(SOURCES)
    .filter((file) => file.endsWith('.cc'))
    .map((file) => join(SOURCES, file));
  run(compiler, [...flags, ...LINK_FLAGS, ...sources, '-o', output]);
}

/** Builds one addon. The binary appears whole or not at all, so builds may race. */
export function compileAddon(name: AddonName, binary: string, options: CompileOptions = {}): void {
  mkdirSync(dirname(binary), { recursive: true });
  const workspace = mkdtempSync(`${binary}-`);
  try {
    const output = join(workspace, 'addon.node');
    if (name === 'pins') compilePins(output, options);
    else compileMain(output, options);
    renameSync(output, binary);
  } finally {
    rmSync(workspace, { recursive: true, force: true });
  }
}
