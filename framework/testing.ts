// Tests on real ranks, for mocha, vitest or node:test.
export { conformance, type ConformanceOptions, describePlugin } from './testing/conformance.js';
export { describeOnRanks, type JobOptions, type RankCases } from './testing/on-ranks.js';
