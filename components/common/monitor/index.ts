// Totals and traces, for wrappers that measure.
export type { FragmentObserver, ProgramObserver } from '../../../framework/progress/observer.js';
export { Monitor, MONITOR_PARAMS } from './monitor.js';
