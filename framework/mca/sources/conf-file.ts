import { homedir } from 'node:os';
import { MpiError, show } from '../../base/errors.js';
import { ENVIRONMENT_PREFIX, type Layer, type Setting, type Source } from '../layer.js';
import { normalizeName, unquote } from '../params.js';
import { readText } from './text.js';

const LONGEST_LINE_SHOWN = 120;
const WORD = /(?:"[^"]*"|'[^']*'|\S)+/g;
// Quoted text is matched too, so that a comment mark inside it is passed over.
const QUOTE_OR_COMMENT = /("[^"\n]*"|'[^'\n]*')|(?<=^|\s)(?:\/\*[^]*?(?:\*\/|$)|(?:#|\/\/).*)/g;

function withoutComments(text: string, path: string): string {
  return text.replace(QUOTE_OR_COMMENT, (match, quoted: string | undefined, offset: number) => {
    if (match.startsWith('/*') && !match.endsWith('*/')) {
      const origin = `${path}:${text.slice(0, offset).split('\n').length}`;
      const problem = 'a comment begins with /* and never ends';
      throw new MpiError('ERR_CONFIG', { problem, origin, remedy: 'Close it with */.' });
    }
    return quoted ?? match.replace(/[^\n]/g, '');
  });
}

/** No shell sees these files, so `~/` is expanded here, as Open MPI does. */
function valueOf(written: string): string {
  return unquote(written).replace(/^~(?=\/)/, () => homedir());
}

function malformed(line: string, origin: string): MpiError {
  const shortened =
    line.length > LONGEST_LINE_SHOWN ? `${line.slice(0, LONGEST_LINE_SHOWN)}…` : line;
  return new MpiError('ERR_CONFIG', {
    problem: `the line ${show(shortened)} is not a setting`,
    origin,
    remedy: 'Write "name = value", "--mca name value" or "-x VARIABLE=value".',
  });
}

/** Reads Open MPI's `name = value` files and its tune files of `--mca name value` lines. */
export function readConfFile(path: string, source: Source): Layer {
  const settings: Setting[] = [];
  const exports: string[] = [];
  const flagged = new Map<string, Setting>();

  const addFlag = (setting: Setting): void => {
    const earlier = flagged.get(normalizeName(setting.name));
    if (earlier !== undefined && earlier.value !== setting.value) {
      const problem = `${setting.name} is set again, to another value than at ${earlier.origin}`;
      throw new MpiError('ERR_CONFIG', { problem, origin: setting.origin });
    }
    flagged.set(normalizeName(setting.name), setting);
    settings.push(setting);
  };

  const addExport = (word: string, origin: string): void => {
    const [, variable, written] = /^([^=]+)=(.*)$/.exec(unquote(word)) ?? [];
    if (variable === undefined) {
      exports.push(word);
    } else if (variable.startsWith(ENVIRONMENT_PREFIX)) {
      // Ranks take their parameters from the launcher, and would never look at the variable.
      addFlag({ name: variable.slice(ENVIRONMENT_PREFIX.length), value: valueOf(written), origin });
    } else {
      exports.push(`${variable}=${valueOf(written)}`);
    }
  };

  const readFlags = (line: string, origin: string): void => {
    const words = [...(line.match(WORD) ?? [])];
    while (words.length > 0) {
      const flag = words.shift() as string;
      if (/^--?mca$/i.test(flag) && words.length >= 2) {
        const [name, value] = words.splice(0, 2);
        addFlag({ name, value: valueOf(value), origin });
      } else if (flag === '-x' && words.length >= 1) {
        addExport(words.shift() as string, origin);
      } else {
        throw malformed(line, origin);
      }
    }
  };

  const lines = withoutComments(readText(path), path).split('\n');
  for (const [index, line] of lines.map((text) => text.trim()).entries()) {
    const origin = `${path}:${index + 1}`;
    const [, name, value] = /^([^=\s]+)\s*=(.*)$/.exec(line) ?? [];
    if (line.startsWith('-')) readFlags(line, origin);
    else if (name !== undefined) settings.push({ name, value: valueOf(value), origin });
    else if (line !== '') throw malformed(line, origin);
  }
  return { source, settings, exports };
}
