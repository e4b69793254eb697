// The cost model of cache-line transfers, by which a collective shapes its trees.
export { CacheLineModel } from './cache-line-model.js';
