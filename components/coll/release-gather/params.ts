import { TREE_SHAPES, type TreeShape } from 'tsmpi/plugin/algorithms';
import { param, type Param, type ValuesOf } from 'tsmpi/plugin/contract';

/** The sizes of a call's cells fill the rest of a flag's cache line. */
const MOST_CELLS = 15;
const SKEWS = ['left', 'right'] as const;
const LEADER_ORDERS = ['none', 'first', 'last'] as const;

export const REDUCE_TREES = ['small', 'medium', 'large'] as const;
export type ReduceTree = (typeof REDUCE_TREES)[number];
export type TreeName = ReduceTree | 'bcast';

export const ALGORITHMS = {
  barrier: ['gather_release'],
  bcast: ['release_gather'],
  reduce: REDUCE_TREES.map((name) => `${name}_tree`),
  allreduce: REDUCE_TREES.map((name) => `${name}_tree`),
};

export interface TreeSpec {
  readonly tree: TreeShape;
  readonly radix: number;
  readonly skew: (typeof SKEWS)[number];
  readonly leaders: (typeof LEADER_ORDERS)[number];
}

type TreeParams<Name extends TreeName> = {
  [Key in keyof TreeSpec as `${Name}_${Key}`]: Param<TreeSpec[Key]>;
};

function treeParams<Name extends TreeName>(
  name: Name,
  use: string,
  paper: TreeSpec,
): TreeParams<Name> {
  return {
    [`${name}_tree`]: param.enum({
      choices: TREE_SHAPES,
      default: paper.tree,
      help: `The shape of the tree for ${use}. The paper has ${paper.tree}.`,
    }),
    [`${name}_radix`]: param.int({
      default: paper.radix,
      min: 2,
      max: 4096,
      help: `The radix of a kary or knomial tree for ${use}.`,
    }),
    [`${name}_skew`]: param.enum({
      choices: SKEWS,
      default: paper.skew,
      help: `For ${use}: left takes children in rising order, and right in falling order.`,
    }),
    [`${name}_leaders`]: param.enum({
      choices: LEADER_ORDERS,
      default: paper.leaders,
      help: `For ${use}: where other sockets' leaders stand among the children. none ignores sockets.`,
    }),
  } as TreeParams<Name>;
}

export const PARAMS = {
  cells: param.int({
    default: 4,
    min: 1,
    max: MOST_CELLS,
    help: 'The cells of each buffer: the depth of the pipeline. The paper has 4.',
  }),
  cell_size: param.size({
    default: 8 * 1024,
    min: 64,
    max: 2 ** 24,
    help: 'The size of a cell. The paper has 8k.',
  }),
  read_from_parent: param.bool({
    default: true,
    help: "Children poll their parent's release flag, so that it stores once for all of them.",
  }),
  root_copy_avoidance: param.bool({
    default: true,
    help: 'Rank 0 reduces in the receive buffer, and not in its shared one.',
  }),
  medium_from: param.size({
    default: 512,
    help: 'From this size, reductions take the medium tree. The paper has 512.',
  }),
  large_from: param.size({
    default: 8 * 1024,
    help: 'From this size, reductions take the large tree. The paper has 8k.',
  }),
  ...treeParams('bcast', 'bcast and barrier', {
    tree: 'flat',
    radix: 4,
    skew: 'left',
    leaders: 'none',
  }),
  ...treeParams('small', 'small reductions', {
    tree: 'knomial',
    radix: 4,
    skew: 'left',
    leaders: 'none',
  }),
  ...treeParams('medium', 'medium reductions', {
    tree: 'kary',
    radix: 3,
    skew: 'right',
    leaders: 'last',
  }),
  ...treeParams('large', 'large reductions', {
    tree: 'kary',
    radix: 2,
    skew: 'right',
    leaders: 'last',
  }),
};

export type ReleaseGatherParams = ValuesOf<typeof PARAMS>;

export function specOf(params: ReleaseGatherParams, name: TreeName): TreeSpec {
  return {
    tree: params[`${name}_tree`],
    radix: params[`${name}_radix`],
    skew: params[`${name}_skew`],
    leaders: params[`${name}_leaders`],
  };
}
