import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { messageOf } from '../framework/base/errors.js';
import { compileAddon, digestOf } from '../framework/native/compile.js';
import { type AddonSource, PINS, shippedBinary } from '../framework/native/sources.js';
import { C_ADDONS } from './layout.js';

const inCi = Boolean(process.env.CI);

function buildIfStale(source: AddonSource): void {
  const binary = shippedBinary(source);
  const [stamp, digest] = [`${binary}.digest`, digestOf(source)];
  if (existsSync(binary) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  compileAddon(source, binary, { flags: inCi ? ['-Werror'] : [] });
  writeFileSync(stamp, digest);
}

export function buildNative(): void {
  // Elsewhere the package still installs, and says on first use that it needs Linux.
  if (process.platform !== 'linux') return;
  C_ADDONS.forEach(buildIfStale);
  try {
    buildIfStale(PINS);
  } catch (error) {
    if (inCi) throw error;
    console.warn(`The optional addon "pins" was not built: ${messageOf(error)}`);
  }
}
