// What a rank that is a thread runs: it does the work of the preload, then starts the program.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { workerData } from 'node:worker_threads';
import { globals } from '../../base/globals.js';
import { otherRuntime } from '../../base/other-runtime.js';
import { moduleUrl } from '../../base/package-root.js';
import type { LauncherMessage } from '../../boot/control-protocol.js';
import { installLauncherLink } from '../../boot/launcher-link.js';
import type { ConfigurationSnapshot } from '../../mca/configuration.js';
import { explainMissingPackage, presentProgram } from '../become-rank.js';
import { isWrittenAsModule } from '../module-syntax.js';
import type { ThreadStart } from './protocol.js';
import { receiveSignals } from './signals.js';
import { connectStandardStreams } from './stdio.js';

const { entry, configuration, port, listening, signals, rank, size, launcherPid } =
  workerData as ThreadStart;

if (signals !== undefined) {
  connectStandardStreams(rank);
  receiveSignals(signals);
}
installLauncherLink({
  rank,
  size,
  launcherPid,
  readConfiguration: () => JSON.parse(configuration) as ConfigurationSnapshot,
  tell: (message) => port.postMessage(message),
  ask(message) {
    port.postMessage(message);
    // Node would keep the thread alive for the listener alone, but Bun does not.
    port.ref();
    return new globals.Promise<LauncherMessage>((resolve) => port.once('message', resolve)).finally(
      () => port.unref(),
    );
  },
});
presentProgram(entry);
explainMissingPackage();
if (entry.needsLoader) await import(moduleUrl('typescript'));
if (listening?.opener !== undefined) {
  const { port, host, opener } = listening;
  (await import('node:inspector')).open(port, host, opener !== '--inspect');
  // eslint-disable-next-line no-debugger -- The program begins after this.
  if (opener === '--inspect-brk') debugger;
}
// Node's way to start a program would load this one as CommonJS, since no flag names the loader.
const isLoadedModule = entry.needsLoader && isWrittenAsModule(readFileSync(entry.file, 'utf8'));
if (isLoadedModule || otherRuntime) await import(pathToFileURL(entry.file).href);
// As the main module, so that `require.main === module` holds. In a later turn, so that Node has
// finished with this module and takes the exit status from that one.
else globals.setImmediate(() => Module.runMain(entry.file));
