// Totals and traces, for wrappers that measure.
export type { ProgramObserver } from '../../../framework/progress/observer.js';
export { Monitor, MONITOR_PARAMS } from './monitor.js';
