// Checks that the addon compiles for arm64, where only the portable kernels exist.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { compileAddon } from '../framework/native/compile.js';

const folder = mkdtempSync(join(tmpdir(), 'tsmpi-arm64-'));
try {
  const options = { compiler: 'aarch64-linux-gnu-gcc', arch: 'arm64', flags: ['-Werror'] };
  compileAddon('tsmpi', join(folder, 'tsmpi.node'), options);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
