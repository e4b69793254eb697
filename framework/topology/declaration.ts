import { MpiError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { findName, param, parseValue, type ValuesOf } from '../mca/params.js';

const MAX_COUNT = 4096;
const count = param.int({ default: 1, min: 1, max: MAX_COUNT, help: '' });
const size = param.size({ default: 1024, min: 1024, help: '' });

const FIELDS = {
  sockets: count,
  numa: count,
  cores: count,
  placement: param.enum({ choices: ['block', 'cyclic'], default: 'block', help: '' }),
  l2: size,
  llc: size,
  inclusive: param.bool({ default: false, help: '' }),
};
type Field = keyof typeof FIELDS;

/** What `mpi_topology` says. Whatever it leaves out is read from the machine. */
export type Declaration = Partial<ValuesOf<typeof FIELDS>>;

/** Parses `sockets=2,llc=32m`, or throws `ERR_CONFIG`. */
export function parseDeclaration(text: string, setBy: string): Declaration {
  const origin = `mpi_topology ${show(text)}, set by ${setBy}`;
  const malformed = (problem: string, remedy: string): MpiError =>
    new MpiError('ERR_CONFIG', { problem, origin, remedy });

  const fields: Record<string, unknown> = {};
  for (const item of text === '' ? [] : text.split(',')) {
    const [key, value, ...surplus] = item.split('=');
    if (value === undefined || surplus.length > 0) {
      throw malformed(`${show(item)} is not key=value`, 'Write it like sockets=2,llc=32m.');
    }
    const names = Object.keys(FIELDS);
    const name = findName(key, names) as Field | undefined;
    if (name === undefined) throw malformed(`${show(key)} is no key`, suggest(key, names));
    if (name in fields) throw malformed(`${name} is given twice`, 'Give each key once.');
    fields[name] = parseValue(name, FIELDS[name], value, origin);
  }

  const declaration: Declaration = fields;
  const { sockets = 1, numa = sockets, cores = numa, placement } = declaration;
  if (numa % sockets !== 0) {
    throw malformed('the sockets cannot have equally many NUMA nodes', 'numa counts all of them.');
  }
  if (cores < numa) {
    throw malformed('a socket or NUMA node is left without a core', 'cores counts all of them.');
  }
  if (placement !== undefined && !('sockets' in fields || 'numa' in fields)) {
    throw malformed('placement has nothing to place ranks on', 'Give sockets or numa too.');
  }
  return declaration;
}
