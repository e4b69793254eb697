import { cannotFindTsmpi, packagePath } from '../base/package-root.js';
import { CONTROL_FD, type Entry } from '../boot/control-protocol.js';
import { launcherLink } from '../boot/launcher-link.js';
import { native } from '../native/binding.js';

/** Has this process killed when the launcher ends, however it ends. */
export function dieWithLauncher(launcherPid: number): void {
  native().dieWithParent(CONTROL_FD);
  // The launcher may have died before that call.
  if (process.ppid !== launcherPid) process.kill(process.pid, 'SIGKILL');
}

/** Shows the program its own name and source lines, also when a compiled copy runs. */
export function presentProgram({ program, file }: Entry): void {
  process.argv[1] = program;
  if (file !== program) process.setSourceMapsEnabled(true);
}

/** A command that was installed globally gives the program nothing to import. */
export function explainMissingPackage(): void {
  const explain = (error: unknown): void => {
    if (!cannotFindTsmpi(error)) return;
    const text = `the program cannot find the package tsmpi, and Node does not look in ${packagePath()}. Install it in the program's project too.`;
    launcherLink()!.tell({ type: 'notice', text });
    process.exit(2);
  };
  process.on('uncaughtExceptionMonitor', explain);
}
