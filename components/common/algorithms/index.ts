// Trees, blocks and schedules, for collectives of any kind.
export { slice } from '../../../framework/base/views.js';
export { blockOf, packedBlocks, partsOf } from '../../../framework/coll/blocks.js';
export { operandBytes, sliceStart, wholeOperands } from '../../../framework/coll/ranges.js';
export type { Plans, Schedule } from '../../../framework/coll/schedule.js';
export { directPlans } from './direct-plans.js';
export { HypercubeLayout } from './hypercube.js';
export {
  knomialTree,
  type Tree,
  TREE_SHAPES,
  type TreeNode,
  treeOf,
  type TreeShape,
} from './trees.js';
