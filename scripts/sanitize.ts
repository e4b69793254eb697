// Runs the addons under AddressSanitizer and UBSan. Arguments replace the list of test files.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compileAddon } from '../framework/native/compile.js';
import { binaryName, PINS } from '../framework/native/sources.js';
import { C_ADDONS } from './layout.js';
import { ScratchCheckout } from './scratch-checkout.js';

const TESTS = [
  'test/{native,values}/*.test.js',
  'test/slow/wrong-arguments.test.js',
  'test/components/common/embedded-*.test.js',
];
const FLAGS = [
  ...['-O1', '-g', '-fno-omit-frame-pointer'],
  ...['-fsanitize=address,undefined,float-cast-overflow', '-fno-sanitize-recover=all'],
  // Node has no run-time type information, so each of its objects would be reported.
  '-fno-sanitize=vptr',
];

function library(name: string): string {
  const compiler = process.env.CC ?? 'cc';
  return execFileSync(compiler, [`-print-file-name=${name}`], { encoding: 'utf8' }).trim();
}

const checkout = new ScratchCheckout();
const addons = [...C_ADDONS, PINS];
for (const source of addons) {
  compileAddon(source, join(checkout.binaries, binaryName(source)), { flags: FLAGS });
}

const env = {
  // Node is not instrumented, so the runtime must come first to own every array's memory.
  LD_PRELOAD: `${library('libasan.so')} ${library('libstdc++.so')}`,
  // Node itself frees little at exit.
  ASAN_OPTIONS: 'detect_leaks=0:allocator_may_return_null=1',
  UBSAN_OPTIONS: 'print_stacktrace=1',
};
// If an addon did not load, the loader would quietly build a plain one.
const load = addons.map((one) => `require('./dist/native/${binaryName(one)}');`).join('');
checkout.run(process.execPath, ['-e', load], env);

const chosen = process.argv.slice(2);
checkout.test(process.execPath, chosen.length > 0 ? chosen : TESTS, env);
if (chosen.length === 0) checkout.stress(process.execPath, 0.5, env);
