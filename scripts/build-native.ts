import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../framework/mpi/errors.js';
import { type AddonName, binaryName, compileAddon, SOURCES } from '../framework/native/compile.js';
import { SHIPPED_BINARIES, SOURCE_DIGEST_FILE } from '../framework/native/load.js';

const inCi = Boolean(process.env.CI);

function digestOfSources(): string {
  const hash = createHash('sha256');
  for (const file of readdirSync(SOURCES).sort()) hash.update(readFileSync(join(SOURCES, file)));
  // Installing libfabric's headers changes what the same sources compile to.
  hash.update(String(existsSync('/usr/include/rdma/fabric.h')));
  return hash.update(readFileSync(join(SOURCES, '..', 'compile.ts'))).digest('hex');
}

function buildIfMissing(name: AddonName): void {
  const binary = join(SHIPPED_BINARIES, binaryName(name));
  if (!existsSync(binary)) compileAddon(name, binary, { flags: inCi ? ['-Werror'] : [] });
}

/** Compiles the addons, unless their sources are unchanged. */
export function buildNative(): void {
  // Elsewhere the package still installs, and says on first use that it needs Linux.
  if (process.platform !== 'linux') return;
  const digest = digestOfSources();
  const built = existsSync(SOURCE_DIGEST_FILE) && readFileSync(SOURCE_DIGEST_FILE, 'utf8');
  if (built !== digest) rmSync(SHIPPED_BINARIES, { recursive: true, force: true });

  buildIfMissing('tsmpi');
  try {
    buildIfMissing('pins');
  } catch (error) {
    if (inCi) throw error;
    console.warn(`The optional addon "pins" was not built: ${messageOf(error)}`);
  }
  writeFileSync(SOURCE_DIGEST_FILE, digest);
}
