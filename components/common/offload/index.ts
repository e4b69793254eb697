// The engine, with a device that matches ahead of it.
export { createOffloadEngine } from './engine.js';
export type { Backlog, OffloadPolicy } from './policy.js';
