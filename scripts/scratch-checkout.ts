import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../framework/base/package-root.js';

const NOT_COPIED = ['.git', 'node_modules', 'tmp'];

/** A copy of the built checkout, in which the addons can be replaced. It lasts until the exit. */
export class ScratchCheckout {
  readonly root = mkdtempSync(join(tmpdir(), 'tsmpi-scratch-'));
  readonly binaries = join(this.root, 'dist', 'native');

  constructor() {
    process.on('exit', () => rmSync(this.root, { recursive: true, force: true }));
    for (const name of readdirSync(packagePath()).filter((name) => !NOT_COPIED.includes(name))) {
      cpSync(packagePath(name), join(this.root, name), { recursive: true });
    }
    symlinkSync(packagePath('node_modules'), join(this.root, 'node_modules'));
  }

  /** Runs a command there, and ends this process if it fails. */
  run(command: string, args: readonly string[], env: NodeJS.ProcessEnv = {}): void {
    console.log(`\n-- ${[command, ...args].join(' ')}`);
    const { status, error } = spawnSync(command, args, {
      cwd: this.root,
      env: { ...process.env, ...env },
      stdio: 'inherit',
    });
    if (error) throw error;
    if (status !== 0) process.exit(status ?? 1);
  }

  /** Runs test files, slow ones too. */
  test(node: string, files: readonly string[], env?: NodeJS.ProcessEnv): void {
    const mocha = ['--import', 'tsx', 'node_modules/mocha/bin/mocha.js'];
    const options = ['--config', 'test/slow/.mocharc.json'];
    this.run(node, [...mocha, ...options, '-R', 'dot', ...files], env);
  }

  stress(node: string, minutes: number, env?: NodeJS.ProcessEnv): void {
    const options = ['--minutes', String(minutes), '--seed', '1'];
    this.run(node, ['--import', 'tsx', 'scripts/stress/main.ts', ...options], env);
  }
}
