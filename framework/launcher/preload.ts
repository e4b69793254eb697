// Runs in each rank before the program, whether or not that ever calls `init`.
import { RANK_VARIABLE, type RankIdentity } from '../boot/control-protocol.js';
import { installLauncherLink, linkByDescriptors } from '../boot/launcher-link.js';
import { native } from '../native/binding.js';

/** Node queues writes to a pipe, and would hold lines back from a rank that blocks or exits. */
function writeSynchronously(stream: NodeJS.WriteStream): void {
  (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
}

const description = process.env[RANK_VARIABLE];
// The rank's own workers and child processes inherit this preload, and are not ranks.
delete process.env[RANK_VARIABLE];

if (description !== undefined) {
  const identity = JSON.parse(description) as RankIdentity;
  native().dieWithParent();
  // The launcher may have died before that call.
  if (process.ppid !== identity.launcherPid) process.kill(process.pid, 'SIGKILL');
  writeSynchronously(process.stdout);
  writeSynchronously(process.stderr);
  installLauncherLink(linkByDescriptors(identity));
}
