// Other cores, for a program that is not a rank.
export type { CallOptions, MapOptions, StreamOptions } from './pool/options.js';
export type { PoolOptions, TeamOptions } from './pool/options.js';
export { poolOver } from './pool/over.js';
export { createPool, type Pool } from './pool/pool.js';
export { createTeam, type Team } from './pool/team.js';
