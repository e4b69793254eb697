// Checks that the addons compile for arm64, where only the portable kernels exist.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compileAddon } from '../framework/native/compile.js';
import { C_ADDONS } from './layout.js';

const folder = mkdtempSync(join(tmpdir(), 'tsmpi-arm64-'));
try {
  const options = { compiler: 'aarch64-linux-gnu-gcc', arch: 'arm64', flags: ['-Werror'] };
  for (const source of C_ADDONS) compileAddon(source, join(folder, 'addon.node'), options);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
