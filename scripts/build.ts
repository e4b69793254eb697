import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { packagePath } from '../framework/base/package-root.js';
import { buildForOthers, buildOwn, removeStale } from './build-native.js';
import { bundle } from './bundle.js';

async function emitTypes(): Promise<void> {
  rmSync(packagePath('dist', 'types'), { recursive: true, force: true });
  const compiler = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  await promisify(execFile)(process.execPath, [compiler, '-p', packagePath('tsconfig.types.json')]);
}

const types = process.argv.includes('--no-types') ? undefined : emitTypes();
await bundle();
removeStale();
// An install from a git URL packs too, and is to stay quick.
if (['pack', 'publish'].includes(process.env.npm_command ?? '')) buildForOthers();
buildOwn();
await types;
