// Joins a job that a cluster's launcher has started.
export { hasSharedLibrary } from '../../../framework/native/shared-library.js';
export { bootUnder, launcherAnnouncement, type LauncherStore } from './cluster-launcher.js';
export { InheritedSocket } from './inherited-socket.js';
export { openPmix, type PmixClient } from './pmix-client.js';
