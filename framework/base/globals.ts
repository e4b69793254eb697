// What tests mock and polyfills replace, as it was before the program ran. The build makes the
// library use these in place of the globals.
import { performance } from 'node:perf_hooks';

const captured = {
  setTimeout,
  clearTimeout,
  setInterval,
  clearInterval,
  setImmediate,
  clearImmediate,
  queueMicrotask,
  structuredClone,
  Promise,
  Date,
  hrtime: process.hrtime.bigint,
  performance: { now: performance.now.bind(performance), timeOrigin: performance.timeOrigin },
  /** An heir, which reflect-metadata may extend even where the original is frozen. */
  Reflect: Object.create(Reflect) as typeof Reflect,
};

// In a rank, the preload has come here first.
const EARLIEST = Symbol.for('tsmpi.globals');
const holder = globalThis as { [EARLIEST]?: typeof captured };
export const globals = (holder[EARLIEST] = { ...captured, ...holder[EARLIEST] });
