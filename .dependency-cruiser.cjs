/** A call goes one way down this list. Each layer may import only those after it. */
const LAYERS = [
  'cli',
  'gravel',
  'launcher|runtime',
  'mpi|check',
  'coll',
  'pml',
  'btl',
  'progress',
  'memory',
  'native',
];

const downwardsOnly = LAYERS.slice(1).map((layer, index) => ({
  name: `${layer.replace('|', '-')}-calls-downwards`,
  severity: 'error',
  from: { path: `^framework/(${layer})/` },
  to: {
    path: `^framework/(${LAYERS.slice(0, index + 1).join('|')})/`,
    // Every layer throws the same errors and knows the same wildcards.
    pathNot: '^framework/mpi/(errors|constants)\\.ts$',
    dependencyTypesNot: ['type-only'],
  },
}));

module.exports = {
  forbidden: [
    {
      name: 'no-cycles',
      severity: 'error',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only'] } },
    },
    {
      name: 'framework-names-no-component',
      severity: 'error',
      from: { path: '^framework/' },
      to: { path: '^components/' },
    },
    {
      name: 'components-import-only-the-plugin-entry',
      severity: 'error',
      from: { path: '^(components/[^/]+/[^/]+)/' },
      to: { pathNot: ['^$1/', '^framework/plugin\\.ts$'], dependencyTypesNot: ['core'] },
    },
    { name: 'no-unresolved', severity: 'error', from: {}, to: { couldNotResolve: true } },
    ...downwardsOnly,
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    enhancedResolveOptions: {
      exportsFields: ['exports'],
      conditionNames: ['tsmpi-source', 'import', 'node', 'default'],
    },
  },
};
