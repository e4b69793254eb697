import { CONTROL_FD, type Entry } from '../boot/control-protocol.js';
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
