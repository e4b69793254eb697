// The module whose exports are the tasks.
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { MpiError, show } from '../base/errors.js';
import { statOf } from '../launcher/requirements.js';
import { importAny } from '../mca/import-module.js';
import { IMPORTING_VARIABLE } from './protocol.js';
import { addToMessage } from './thrown.js';

/** The type of a module of which nothing is known. */
export type AnyModule = Record<string, (...args: unknown[]) => unknown>;

type Callable = (...args: never[]) => unknown;

/** The names of a module's functions. */
export type NameIn<Module> = {
  [Name in keyof Module]: Module[Name] extends Callable ? Name : never;
}[keyof Module] &
  string;

export type ArgumentsOf<Export> = Export extends (...args: infer List) => unknown ? List : never;

export type ResultOf<Export> = Export extends Callable ? Awaited<ReturnType<Export>> : never;

export function locateModule(module: string | URL): string {
  if (typeof module !== 'string' && !(module instanceof URL)) {
    throw new MpiError('ERR_CONFIG', {
      problem: `${show(module)} is not the path or URL of a module`,
      remedy: "Give the like of new URL('./tasks.js', import.meta.url).",
    });
  }
  const text = String(module);
  const path = text.startsWith('file:') ? fileURLToPath(text) : resolve(text);
  // TypeScript names a module by the file that it would compile to.
  const found = [path, path.replace(/\.([cm]?)js$/, '.$1ts')].find((one) => statOf(one)?.isFile());
  if (found === undefined) {
    throw new MpiError('ERR_CONFIG', { problem: `the module ${path} does not exist` });
  }
  if (found !== process.env[IMPORTING_VARIABLE]) return found;
  throw new MpiError('ERR_CONFIG', {
    problem: `importing ${found} starts workers that import it, and so on without end`,
    remedy: 'Put the tasks in a module of their own.',
  });
}

/** The functions that the module exports. `file` is the module, or a compiled copy of it. */
export async function importTasks(module: string, file: string): Promise<Map<unknown, Callable>> {
  process.env[IMPORTING_VARIABLE] = module;
  try {
    const exported = await importAny(pathToFileURL(file).href);
    // Node does not always see the names in a CommonJS module, whose exports are its default.
    const owner = exported.default as object | undefined;
    const tasks = new Map<unknown, Callable>();
    for (const [name, one] of Object.entries({ ...owner, ...exported })) {
      if (typeof one === 'function') tasks.set(name, one.bind(owner) as Callable);
    }
    return tasks;
  } catch (error) {
    // Node tells where that is only if nobody catches it.
    if (error instanceof SyntaxError) addToMessage(error, `in ${module} or what it imports`);
    throw error;
  } finally {
    delete process.env[IMPORTING_VARIABLE];
  }
}
