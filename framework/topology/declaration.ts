import { findName, param, parseValue, type ValuesOf } from '../mca/params.js';
import { suggest } from '../mca/suggest.js';
import { MpiError, show } from '../mpi/errors.js';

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

/** Parses `sockets=2,llc=32m`, or throws `ERR_CONFIG`. `subject` says who set it, and where. */
export function parseDeclaration(text: string, subject: string): Declaration {
  const malformed = (fault: string, remedy: string): MpiError =>
    new MpiError('ERR_CONFIG', { problem: `${subject}, ${fault}`, remedy });

  const fields: Record<string, unknown> = {};
  for (const item of text === '' ? [] : text.split(',')) {
    const [key, value, ...surplus] = item.split('=');
    if (value === undefined || surplus.length > 0) {
      throw malformed(`where ${show(item)} is not key=value`, 'Write it like sockets=2,llc=32m.');
    }
    const names = Object.keys(FIELDS);
    const name = findName(key, names) as Field | undefined;
    if (name === undefined) throw malformed(`where ${show(key)} is no key`, suggest(key, names));
    if (name in fields) throw malformed(`which gives ${name} twice`, 'Give each key once.');
    fields[name] = parseValue(`${subject}, where ${name}`, FIELDS[name], value, '');
  }

  const declaration: Declaration = fields;
  const { sockets = 1, numa = sockets, cores = numa, placement } = declaration;
  if (numa % sockets !== 0) {
    throw malformed(
      'whose sockets cannot have equally many NUMA nodes',
      'numa counts all of them.',
    );
  }
  if (cores < numa) {
    throw malformed(
      'which leaves a socket or NUMA node without a core',
      'cores counts all of them.',
    );
  }
  if (placement !== undefined && !('sockets' in fields || 'numa' in fields)) {
    throw malformed('which has nothing to place ranks on', 'Give sockets or numa too.');
  }
  return declaration;
}
