// Which of Node's own flags a rank may have.
import { type ErrorDetails, MpiError } from '../base/errors.js';

/** They make Node run something else than a program. */
const OTHER_WORK = /^(-[eipc]|-pe|--(eval|print|interactive|check|input-type|test|run|watch.*))$/;
const OF_TEST_RUNNER = /^--(experimental-)?test-/;
export const OF_DEBUGGER = /^--(inspect(-brk|-wait|-port)?|debug-port)$/;

interface Flag {
  readonly name: string;
  readonly value?: string;
  readonly words: string[];
}

/** Each flag with its value, which is the rest of its word or else the words up to the next flag. */
export function parseFlags(words: readonly string[]): Flag[] {
  const groups: string[][] = [];
  for (const [at, word] of words.entries()) {
    const isValue = !word.startsWith('-') || /^(-e|-pe|--eval)$/.test(words[at - 1] ?? '');
    if (isValue && at > 0) groups.at(-1)!.push(word);
    else groups.push([word]);
  }
  return groups.map((group) => {
    const [, name, value = group[1]] = /^([^=]*)(?:=(.*))?$/s.exec(group[0])!;
    return { name: name.replaceAll('_', '-'), value, words: group };
  });
}

export function withoutFlags(words: readonly string[], ...patterns: RegExp[]): string[] {
  const isKept = (name: string): boolean => !patterns.some((pattern) => pattern.test(name));
  return parseFlags(words).flatMap((flag) => (isKept(flag.name) ? flag.words : []));
}

/** The flags of this Node that a Node which it starts should have too. */
export function inheritedFlags(flags: readonly string[] = process.execArgv): string[] {
  return withoutFlags(flags, OTHER_WORK, OF_TEST_RUNNER);
}

const PERMITTING =
  '--allow-fs-read=*, and then --allow-addons --allow-fs-write=/proc/* or, for the portable mode, --allow-worker';

function permits(flags: readonly Flag[], what: string): boolean {
  const has = (wanted: string): boolean => flags.some(({ name }) => name.endsWith(wanted));
  return !has('-permission') || has(`--allow-${what}`);
}

export function forbidAddons(flags: readonly Flag[]): boolean {
  const last = flags.findLast(({ name }) => /^--(no-)?addons$/.test(name));
  return last?.name === '--no-addons' || !permits(flags, 'addons');
}

/** The first flag with which a rank cannot run, and why. */
function obstacleAmong(flags: readonly Flag[]): ErrorDetails | undefined {
  for (const { name, words } of flags) {
    const problem = `with ${words[0]}, Node would not run the program as a rank`;
    if (name.startsWith('--watch'))
      return {
        problem,
        remedy: 'Watch the launcher instead: node --watch-path=src node_modules/.bin/tsmpi run …',
      };
    if (OTHER_WORK.test(name) || !name.startsWith('-')) return { problem };
    const isConfined = !permits(flags, 'addons') && !permits(flags, 'worker');
    if (isConfined && name.endsWith('-permission'))
      return { problem, remedy: `It needs ${PERMITTING}.` };
  }
  return undefined;
}

/** The inherited flags and then the given ones, which therefore win. */
export function flagsFor(given: readonly string[] = []): string[] {
  const inherited = inheritedFlags();
  const obstacle = obstacleAmong([...parseFlags(inherited), ...parseFlags(given)]);
  if (obstacle !== undefined) throw new MpiError('ERR_CONFIG', obstacle);
  return [...inherited, ...given];
}

/** All that apply to a job's Node, the weakest first. */
export function allFlags(env: NodeJS.ProcessEnv, execArgv: readonly string[]): Flag[] {
  return parseFlags([...(env.NODE_OPTIONS?.match(/\S+/g) ?? []), ...execArgv]);
}
