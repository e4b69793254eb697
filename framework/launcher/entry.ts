import type { Entry } from '../boot/control-protocol.js';
import { isTypeScript } from '../mca/import-module.js';
import { allFlags } from './node-flags.js';

/** Decides how the ranks run `program`. TypeScript is compiled here, once, where that is safe. */
export async function prepareEntry(program: string): Promise<Entry> {
  if (!isTypeScript(program)) return { program, file: program, needsLoader: false };
  const { precompile } = await import('./precompile.js');
  const compiled = await precompile(program);
  return compiled === undefined
    ? throughLoader(program)
    : { program, file: compiled, needsLoader: false };
}

/** Whether a debugger, a profiler or a hook is to see the program's own files, and no compiled copies. */
export function looksAtSources(env: NodeJS.ProcessEnv, execArgv: readonly string[]): boolean {
  const SEEING =
    /^(-[rC]|--(inspect.*|(cpu-|heap-)?prof|require|import|.*loader|conditions|preserve-symlinks.*))$/;
  return (
    Boolean(env.NODE_V8_COVERAGE) || allFlags(env, execArgv).some(({ name }) => SEEING.test(name))
  );
}

export function throughLoader(program: string): Entry {
  return { program, file: program, needsLoader: true };
}
