const { readdirSync } = require('node:fs');

/** The folders of framework/, from the top down. Each imports only those after it, types too. */
const LAYERS = [
  ...[
    'cli',
    'testing',
    'gravel',
    'pool',
    'launcher',
    'runtime',
    'check',
    'mpi',
    'values',
    'watchdog',
  ],
  ...[
    'osc',
    'coll',
    'pml',
    'btl',
    'boot',
    'progress',
    'topology',
    'memory',
    'mca',
    'native',
    'base',
  ],
];

const folders = readdirSync('framework', { withFileTypes: true }).filter((one) =>
  one.isDirectory(),
);
const stray = folders.find(({ name }) => !LAYERS.includes(name));
if (stray) throw new Error(`framework/${stray.name} has no place among the layers`);

/** The pattern of a layer and all beneath it. */
const fromDown = (layer) => `^framework/(${LAYERS.slice(LAYERS.indexOf(layer)).join('|')})/`;

/** Besides Node's modules and libraries. */
const importsOnly = (name, from, allowed) => ({
  name,
  severity: 'error',
  from,
  to: { pathNot: [...allowed, 'node_modules/'], dependencyTypesNot: ['core'] },
});

module.exports = {
  forbidden: [
    { name: 'no-circles', severity: 'error', from: {}, to: { circular: true } },
    { name: 'no-unresolved', severity: 'error', from: {}, to: { couldNotResolve: true } },
    ...LAYERS.map((layer) =>
      importsOnly(`${layer}-imports-downwards`, { path: `^framework/${layer}/` }, [
        fromDown(layer),
      ]),
    ),
    importsOnly('entries-import-the-core', { path: '^framework/[^/]+$' }, [fromDown('cli')]),
    importsOnly('kits-import-kits-and-the-lower-core', { path: '^components/common/' }, [
      '^components/common/',
      fromDown('osc'),
    ]),
    importsOnly(
      'components-import-what-a-plugin-can',
      { path: '^(components/[^/]+/[^/]+)/', pathNot: '^components/common/' },
      ['^$1/', '^framework/contract\\.ts$', '^components/common/[^/]+/index\\.ts$'],
    ),
    importsOnly('bench-imports-no-script', { path: '^bench/' }, [
      '^(bench|examples|framework|components/common)/',
    ]),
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
