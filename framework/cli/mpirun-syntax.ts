import { type Command, InvalidArgumentError, Option } from 'commander';

/** No argument can hold this character, so it can join two. */
const JOINER = '\0';
const SPELLINGS: Record<string, string> = {
  '-np': '--np',
  '--n': '--np',
  '-mca': '--mca',
  '--tune': '--config',
  '--parseable': '--parsable',
};

export type Pair = readonly [string, string];

/** An option that takes two words and may be repeated, such as `--mca NAME VALUE`. */
export class PairOption extends Option {
  constructor(flags: string, description: string) {
    super(flags, description);
    this.argParser((joined, earlier: Pair[] = []): Pair[] => {
      const [first, second] = joined.split(JOINER);
      if (second === undefined) throw new InvalidArgumentError('It needs two words.');
      return [...earlier, [first, second]];
    });
  }
}

export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/**
 * Rewrites what mpirun users type and commander cannot parse: options of two words, and long names
 * after one dash. Under `run` it stops at the program, whose own arguments pass untouched.
 */
export function joinPairs(program: Command, [name, ...words]: string[]): string[] {
  if (name === undefined) return [];
  const options = program.commands.find((command) => command.name() === name)?.options ?? [];
  const result = [name];
  while (words.length > 0 && words[0] !== '--') {
    if (!words[0].startsWith('-')) {
      if (name === 'run') break;
      result.push(words.shift() as string);
      continue;
    }
    const flag = (words.shift() as string).replace(/^[^=]+/, (word) => SPELLINGS[word] ?? word);
    const option = options.find(({ long, short }) => flag === long || flag === short);
    const values = words.splice(
      0,
      option instanceof PairOption ? 2 : Number(option?.required ?? 0),
    );
    // Otherwise an optional value would take the program's name.
    if (option?.presetArg !== undefined && option.optional) values.push(String(option.presetArg));
    result.push(flag, ...(values.length > 0 ? [values.join(JOINER)] : []));
  }
  return [...result, ...words];
}
