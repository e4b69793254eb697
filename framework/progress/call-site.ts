import { isAbsolute, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packagePath } from '../package-root.js';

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
}

const DEEPEST_STACK = 64;
const FRAME = /^\s+at (?:async )?(?:(.*?) \()?(.+):(\d+):\d+\)?$/;
// The bundler may decorate a name, to keep it apart from another.
const METHOD = /^_?(Communicator|Values|Request)\d*\.(\w+)/;
const FUNCTION = /(?:^|\.)(waitAll|waitAny|finalize)\d*$/;

/** Notes the stack now, and leaves the costly reading of it until the result is called. */
export function captureCallSite(): () => CallSite {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = DEEPEST_STACK;
  const marker = new Error();
  Error.stackTraceLimit = limit;
  return () => siteIn(framesOf(String(marker.stack)));
}

function framesOf(stack: string): Frame[] {
  return stack.split('\n').flatMap((text) => {
    const [, name = '', place, line] = FRAME.exec(text) ?? [];
    if (place === undefined || place.startsWith('node:')) return [];
    return { name, line, file: place.startsWith('file:') ? fileURLToPath(place) : place };
  });
}

function siteIn(frames: readonly Frame[]): CallSite {
  const folders = ['dist', 'framework'].map((folder) => `${packagePath(folder)}/`);
  let call = '';
  for (const { name, file, line } of frames) {
    if (folders.some((folder) => file.startsWith(folder))) call = publicName(name) ?? call;
    // Until the first public call, a frame outside the library is a plugin's.
    else if (call !== '') return { call, line: `${shorten(file)}:${line}` };
  }
  return { call, line: '' };
}

function publicName(frameName: string): string | undefined {
  const [, type, method] = METHOD.exec(frameName) ?? [];
  if (type === undefined) return FUNCTION.exec(frameName)?.[1];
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
