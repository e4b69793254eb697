const MODULE_SYNTAX = /^\s*(import|export)\b/m;
const COMMONJS_NAMES = /\b(require\s*[(.]|module\.exports|__dirname|__filename)/;

/** Whether a TypeScript file is written as an ES module, whatever its package says. */
export function isWrittenAsModule(source: string): boolean {
  if (!MODULE_SYNTAX.test(source)) return false;
  return source.includes('import.meta') || !COMMONJS_NAMES.test(source);
}
