// Danalis, Brown, Pollock, Swany and Cavazos, "Gravel: a communication library to fast path MPI".
export { Gravel, type GravelOptions, type SendNotice } from './gravel/gravel.js';
export type { ReadSource, WriteTarget } from './gravel/remote-buffer.js';
