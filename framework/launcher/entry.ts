import type { Entry } from '../boot/control-protocol.js';
import { isTypeScript } from '../mca/import-module.js';

/** Decides how the ranks run `program`. TypeScript is compiled here, once, where that is safe. */
export async function prepareEntry(program: string): Promise<Entry> {
  if (!isTypeScript(program)) return { program, file: program, needsLoader: false };
  const { precompile } = await import('./precompile.js');
  const compiled = await precompile(program);
  return compiled === undefined
    ? throughLoader(program)
    : { program, file: compiled, needsLoader: false };
}

export function throughLoader(program: string): Entry {
  return { program, file: program, needsLoader: true };
}
