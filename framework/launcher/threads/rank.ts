// What a rank that is a thread runs: it does the work of the preload, then starts the program.
import Module from 'node:module';
import { workerData } from 'node:worker_threads';
import { globals } from '../../base/globals.js';
import { moduleUrl } from '../../base/package-root.js';
import { installLauncherLink } from '../../boot/launcher-link.js';
import type { ConfigurationSnapshot } from '../../mca/configuration.js';
import { presentProgram } from '../become-rank.js';
import type { ThreadStart } from './protocol.js';
import { receiveSignals } from './signals.js';
import { connectStandardStreams } from './stdio.js';

const { entry, configuration, port, listening, signals, ...identity } = workerData as ThreadStart;

connectStandardStreams(identity.rank);
receiveSignals(signals);
installLauncherLink({
  ...identity,
  readConfiguration: () => JSON.parse(configuration) as ConfigurationSnapshot,
  tell: (message) => port.postMessage(message),
  ask(message) {
    port.postMessage(message);
    // The port keeps the thread alive only while it has a listener.
    return new Promise((resolve) => port.once('message', resolve));
  },
});
presentProgram(entry);
if (entry.needsLoader) await import(moduleUrl('typescript'));
if (listening?.opener !== undefined) {
  const { port, host, opener } = listening;
  (await import('node:inspector')).open(port, host, opener !== '--inspect');
  // eslint-disable-next-line no-debugger -- The program begins after this.
  if (opener === '--inspect-brk') debugger;
}
// As the main module, so that `require.main === module` holds. In a later turn, so that Node has
// finished with this module and takes the exit status from that one.
globals.setImmediate(() => Module.runMain(entry.file));
