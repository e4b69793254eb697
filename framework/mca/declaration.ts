import { messageOf, show } from '../base/errors.js';
import { type OperationName, OPERATIONS } from '../base/operations.js';
import { isRecord } from '../base/records.js';
import { API_VERSION, type Component, FRAMEWORK_NAMES, type FrameworkName } from './component.js';
import { normalizeName, type Param, param, parseValue } from './params.js';

export const COMPONENT_NAME = /^[a-z][a-z\d]*([-_][a-z\d]+)*$/;

function faultOfParam([name, spec]: [string, Param]): string | undefined {
  if (normalizeName(name) === 'priority') return 'it declares priority, which every component has';
  if (!isRecord(spec) || !Object.hasOwn(param, spec.type)) {
    return `its parameter ${name} is not a result of param.int, param.size or the like`;
  }
  try {
    const parsed = parseValue(`the default of ${name}`, spec, spec.default, 'its declaration');
    if (typeof parsed === typeof spec.default) return undefined;
    return `the default of ${name} is ${show(spec.default)}, not a ${typeof parsed}`;
  } catch (error) {
    return messageOf(error).replace(/\.$/, '');
  }
}

function faultOfAlgorithms([operation, names]: [string, unknown]): string | undefined {
  if (!OPERATIONS.includes(operation as OperationName)) {
    return `it declares algorithms for ${show(operation)}, which is no operation`;
  }
  const areNames = Array.isArray(names) && names.every((name) => typeof name === 'string');
  return areNames ? undefined : `its algorithms for ${operation} are not an array of names`;
}

/** What is wrong with something that a plugin exports. Plain JavaScript has had no type check. */
export function faultOfComponent(exported: unknown): string | undefined {
  if (!isRecord(exported) || !FRAMEWORK_NAMES.includes(exported.framework as FrameworkName)) {
    return 'its default export is not a result of defineComponent';
  }
  const {
    apiVersion,
    name,
    open,
    priority,
    params,
    algorithms,
    wraps,
    proof = [],
  } = exported as Partial<Component>;
  if (apiVersion !== API_VERSION) {
    return `it needs interface version ${show(apiVersion)}, and this tsmpi has ${API_VERSION}`;
  }
  if (typeof exported.library !== 'string') return 'it is not a result of defineComponent';
  if (typeof name !== 'string' || !COMPONENT_NAME.test(name)) {
    return `its name ${show(name)} is not lower-case words joined by hyphens`;
  }
  if (!Number.isInteger(priority)) return `its priority ${show(priority)} is not an integer`;
  if (typeof open !== 'function') return 'it has no open function';
  if (wraps && params?.enable) return 'it declares enable, which every wrapper has';
  if (!Array.isArray(proof) || proof.some((name) => typeof name !== 'string'))
    return 'its proof is not an array of names of counters';
  const faults = [
    ...Object.entries(params ?? {}).map(faultOfParam),
    ...Object.entries(algorithms ?? {}).map(faultOfAlgorithms),
  ];
  return faults.find((fault) => fault !== undefined);
}
