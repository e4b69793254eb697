import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist', 'cli.js');

const sandboxes = mkdtempSync(join(tmpdir(), 'tsmpi-test-'));
process.on('exit', () => rmSync(sandboxes, { recursive: true, force: true }));

/** A new project folder with these files, in which `tsmpi` resolves to this checkout. */
export function project(files = {}) {
  const folder = mkdtempSync(join(sandboxes, 'project-'));
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules', 'tsmpi'));
  for (const [name, content] of Object.entries({ 'package.json': '{}', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** The environment without the developer's own tsmpi settings. */
export function cleanEnvironment(extra = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('TSMPI_'));
  return { ...Object.fromEntries(inherited), HOME: sandboxes, ...extra };
}

/** What npm needs of the real environment: its settings, its cache and its certificates. */
export const FOR_NPM = {
  HOME: homedir(),
  NODE_EXTRA_CA_CERTS: process.env.NPM_CERTIFICATES ?? process.env.NODE_EXTRA_CA_CERTS,
};

/** Starts a command. `result` gives `{ status, signal, stdout, stderr }` when it has ended. */
export function start(command, args, { cwd = ROOT, env, input = '', timeout = 55_000 } = {}) {
  const child = spawn(command, args, {
    cwd,
    env: cleanEnvironment(env),
    timeout,
    killSignal: 'SIGKILL',
  });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {}).end(input);
  const result = new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) => resolve({ status, signal, ...output }));
  });
  return { child, output, result };
}

export function node(args, options) {
  return start(process.execPath, args, options).result;
}

export function tsmpi(args, options) {
  return node([CLI, ...args], options);
}
