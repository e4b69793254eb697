// What a rank that is a thread runs: it does the work of the preload, then starts the program.
import Module from 'node:module';
import { workerData } from 'node:worker_threads';
import { installLauncherLink } from '../../boot/launcher-link.js';
import type { ConfigurationSnapshot } from '../../mca/configuration.js';
import { presentProgram } from '../become-rank.js';
import type { ThreadStart } from './protocol.js';
import { connectStandardStreams } from './stdio.js';

const { entry, configuration, port, ...identity } = workerData as ThreadStart;

connectStandardStreams(identity.rank);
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
// As the main module, so that `require.main === module` holds. In a later turn, so that Node has
// finished with this module and takes the exit status from that one.
setImmediate(() => Module.runMain(entry.file));
