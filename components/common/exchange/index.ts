// Every collective through a ring for each pair of ranks, planned and run in C.
export { EXCHANGE_PARAMS, exchangeCollectives } from './module.js';
