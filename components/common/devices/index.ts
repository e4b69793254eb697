// Turns anything with registered regions and a work queue into a direct link.
export { DeviceDriver } from './device-driver.js';
export type { MatcherSettings } from './device-matching.js';
export type { Completion, Device, RegisteredRegion, WorkRequest } from './device.js';
export type { WorkFailure } from './work-failure.js';
