// Segments, flags and the ranks' own arrays, for collectives within a node.
export { FIRST_GENERATION, type Flags, hasReached, nextGeneration } from './flags.js';
export { type Areas, Layout } from './layout.js';
export { numaNodesOfPages, setReadAhead } from './pages.js';
export { PartitionedReductions } from './partitioned-reductions.js';
export { acrossNodes, cannotShareArrays, operandTooWide, reordersOperands } from './refusals.js';
export { SharedSegment } from './segment.js';
export { SliceReducer } from './slice-reducer.js';
export { Traffic } from './traffic.js';
export { UserBuffers } from './user-buffers.js';
