// A network adapter in software: a native thread that copies within a node, and matches tags.
export { openEmbeddedDevice, probeEmbeddedDevice } from './embedded-device.js';
