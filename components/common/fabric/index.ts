// An endpoint of libfabric, for messages and as a device.
export { FabricDevice } from './fabric-device.js';
export { Fabric } from './fabric.js';
