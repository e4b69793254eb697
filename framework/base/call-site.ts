import { isAbsolute, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packagePath, SCRIPT_FOLDER } from './package-root.js';

/** Where the program entered the library. Either part is empty if the stack does not show it. */
export interface CallSite {
  /** Such as `recv` or `values.bcast`. */
  readonly call: string;
  /** Such as `heat.ts:40`. */
  readonly line: string;
}

interface Frame {
  readonly name: string;
  readonly file: string;
  readonly line: string;
  /** Its place among the lines of the stack. */
  readonly index: number;
}

const DEEPEST_STACK = 64;
const FRAME = /^\s+at (?:async )?(?:(.*?) \()?(.+):(\d+):\d+\)?$/;
// The bundler may decorate a name, to keep it apart from another.
const METHOD =
  /^_?(Communicator|Values|(?:Persistent)?Request|Window|Gravel|WriteTarget|ReadSource|Pool|Team)\d*\.(\w+)/;
const FUNCTION =
  /(?:^|\.)(init|finalize|alloc|region|defineOp|strided|dimsCreate|startAll|(?:wait|test)(?:All|Any|Some))\d*$/;

function deepStack(): Error {
  const limit = Error.stackTraceLimit;
  // Unlike an assignment, this does not throw under --frozen-intrinsics.
  Reflect.set(Error, 'stackTraceLimit', DEEPEST_STACK);
  const marker = new Error();
  Reflect.set(Error, 'stackTraceLimit', limit);
  return marker;
}

/** Notes the stack now, and leaves the costly reading of it until the result is called. */
export function captureCallSite(): () => CallSite {
  const marker = deepStack();
  return () => siteIn(String(marker.stack).split('\n')).site;
}

/** The current call of the program's, and the lines of the stack from there outwards. */
export function programStack(): { site: CallSite; frames: string[] } {
  const lines = String(deepStack().stack).split('\n');
  const { site, index } = siteIn(lines);
  return { site, frames: lines.slice(index, index + Math.max(1, Error.stackTraceLimit || 0)) };
}

export function describeSite({ call, line }: CallSite): string {
  return `${call || 'a call'} at ${line || 'an unknown line'}`;
}

function framesOf(lines: readonly string[]): Frame[] {
  return lines.flatMap((text, index) => {
    const [, name = '', place, line] = FRAME.exec(text) ?? [];
    if (place === undefined || place.startsWith('node:')) return [];
    return { name, line, index, file: place.startsWith('file:') ? fileURLToPath(place) : place };
  });
}

function siteIn(lines: readonly string[]): { site: CallSite; index: number } {
  const folders = [SCRIPT_FOLDER, packagePath('dist') + sep, packagePath('framework') + sep];
  let call = '';
  for (const frame of framesOf(lines)) {
    const { file, line, index } = frame;
    if (folders.some((folder) => file.startsWith(folder))) call = publicName(frame) ?? call;
    // Until the first public call, a frame outside the library is a plugin's.
    else if (call !== '') return { site: { call, line: `${shorten(file)}:${line}` }, index };
  }
  return { site: { call, line: '' }, index: lines.length };
}

function publicName({ name, file }: Frame): string | undefined {
  // Before Node 24, the frame of a static method does not name its class.
  if (/\.open$/.test(name) && /gravel\.[jt]s$/.test(file)) return 'Gravel.open';
  const [, type, method] = METHOD.exec(name) ?? [];
  if (type === undefined) return FUNCTION.exec(name)?.[1];
  if (type === 'Values') return `values.${method}`;
  return method === 'settle' ? 'await' : method;
}

function shorten(file: string): string {
  try {
    const near = isAbsolute(file) ? relative(process.cwd(), file) : file;
    return near.startsWith('..') ? file : near;
  } catch {
    // The working directory has been removed.
    return file;
  }
}
