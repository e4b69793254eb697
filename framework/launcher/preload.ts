// Runs in each rank before the program, whether or not that ever calls `init`.
import '../base/globals.js';
import { RANK_VARIABLE, type RankStart } from '../boot/control-protocol.js';
import { installLauncherLink, linkByDescriptors } from '../boot/launcher-link.js';
import { dieWithLauncher, explainMissingPackage, presentProgram } from './become-rank.js';

/** Node queues writes to a pipe, and would hold lines back from a rank that blocks or exits. */
function writeSynchronously(stream: NodeJS.WriteStream): void {
  (stream as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(true);
}

const description = process.env[RANK_VARIABLE];
// The rank's own workers and child processes inherit this preload, and are not ranks.
delete process.env[RANK_VARIABLE];

if (description !== undefined) {
  const { entry, ...identity } = JSON.parse(description) as RankStart;
  dieWithLauncher(identity.launcherPid);
  presentProgram(entry);
  process.execArgv.splice(0, 2);
  // For a debugger that SIGUSR1 opens, unless a flag has given this rank a port.
  if (!process.execArgv.at(-1)?.startsWith('--inspect-port')) process.debugPort += identity.rank;
  writeSynchronously(process.stdout);
  writeSynchronously(process.stderr);
  installLauncherLink(linkByDescriptors(identity));
  explainMissingPackage();
}
