import { OPERATIONS } from '../base/operations.js';
import type { Configuration } from './configuration.js';
import type { Param } from './params.js';
import { RULE_BOUNDS } from './rules.js';
import { CONFIG_FORMAT_VERSION } from './sources/structured-file.js';

type Schema = Record<string, unknown>;

const WHOLE_NUMBER_TEXT =
  '^\\s*[+-]?(0[xX][0-9a-fA-F]+|0|[1-9][0-9]*)\\s*([kKmMgGtT][iI]?)?[bB]?\\s*$';

function shapeOf({ type, min, max, choices }: Param): Schema {
  const range = { minimum: min, maximum: max };
  switch (type) {
    case 'int':
    case 'size':
      return {
        anyOf: [
          { type: 'integer', ...range },
          { type: 'string', pattern: WHOLE_NUMBER_TEXT },
        ],
      };
    case 'float':
      return { type: 'number', ...range };
    case 'bool':
      return { type: 'boolean' };
    case 'enum':
      return { enum: choices };
    case 'string':
      return { type: 'string' };
    case 'list':
      return { anyOf: [{ type: 'string' }, { type: 'array', items: { type: 'string' } }] };
  }
}

function propertiesOf(params: [string, Param][]): Schema {
  return Object.fromEntries(
    params.map(([name, spec]) => [
      name,
      { description: spec.help, default: spec.default, ...shapeOf(spec) },
    ]),
  );
}

function boundProperty([name, spec]: [string, Param]): [string, Schema] {
  const shape = shapeOf(spec) as { anyOf: Schema[] };
  const unbounded = name.startsWith('max') ? [{ const: 'inf' }] : [];
  return [name, { description: spec.help, anyOf: [...shape.anyOf, ...unbounded] }];
}

/** Plugins bring names that the schema cannot know, so only a file without them is held to these. */
function knownNamesOnly(configuration: Configuration): Schema {
  const params = configuration.all().map(({ name }) => name);
  const colls = configuration
    .componentsOf('coll')
    .filter(({ wraps }) => !wraps)
    .map(({ name }) => name);
  const rule = { type: 'object', properties: { use: { enum: colls } } };
  return {
    properties: {
      mca: { type: 'object', propertyNames: { enum: params } },
      rules: { type: 'array', items: rule },
    },
  };
}

/** The JSON Schema of configuration files, for the components that `configuration` knows. */
export function schemaOf(configuration: Configuration): Schema {
  const rule = {
    type: 'object',
    required: ['op', 'use'],
    additionalProperties: false,
    properties: {
      op: { enum: OPERATIONS },
      ...Object.fromEntries(Object.entries(RULE_BOUNDS).map(boundProperty)),
      use: { description: 'The coll component that takes the call.', type: 'string' },
      algorithm: { description: "One of that component's algorithms.", type: 'string' },
    },
  };
  const params = configuration.all().map(({ name, spec }): [string, Param] => [name, spec]);
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'tsmpi configuration',
    type: 'object',
    additionalProperties: false,
    properties: {
      $schema: { type: 'string' },
      version: { description: 'The format of this file.', const: CONFIG_FORMAT_VERSION },
      plugins: { type: 'array', items: { type: 'string' } },
      mca: { type: 'object', properties: propertiesOf(params) },
      rules: { type: 'array', items: rule },
    },
    if: { properties: { plugins: { type: 'array', minItems: 1 } }, required: ['plugins'] },
    else: knownNamesOnly(configuration),
  };
}
