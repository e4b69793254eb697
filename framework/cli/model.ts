import { type Command, InvalidArgumentError, Option } from 'commander';
import { MAX_RANKS } from '../launcher/requirements.js';
import { callDriver } from './bench-options.js';
import { parseNumber } from './run.js';

/** A machine to predict for. */
export interface Shape {
  readonly sockets: number;
  readonly perSocket: number;
}

export interface ModelFlags {
  readonly np?: number;
  readonly predict?: Shape[];
  readonly warmUp: number;
  readonly save?: string;
  readonly load?: string;
  readonly output?: string;
  readonly force?: boolean;
  readonly json?: boolean;
}

const LONGEST_WARM_UP = 10;

function parseShapes(text: string): Shape[] {
  return text.split(',').map((item) => {
    const [, sockets = '1', perSocket] = /^(?:(\d+)x)?(\d+)$/.exec(item.trim()) ?? [];
    const ranks = Number(sockets) * Number(perSocket);
    if (ranks >= 2 && ranks <= MAX_RANKS) {
      return { sockets: Number(sockets), perSocket: Number(perSocket) };
    }
    throw new InvalidArgumentError(
      `Each must be RANKS or SOCKETSxRANKS, such as 8 or 2x16, with 2 to ${MAX_RANKS} ranks in all.`,
    );
  });
}

function parseRanks(text: string): number {
  const ranks = parseNumber(text);
  if (Number.isInteger(ranks) && ranks >= 2 && ranks <= MAX_RANKS) return ranks;
  throw new InvalidArgumentError(`It must be an integer from 2 to ${MAX_RANKS}.`);
}

function parseWarmUp(text: string): number {
  if (parseNumber(text) <= LONGEST_WARM_UP) return Number(text);
  throw new InvalidArgumentError(`It must be at most ${LONGEST_WARM_UP}.`);
}

/** A configuration's format is told by its name. */
function parseYamlName(text: string): string {
  if (/\.ya?ml$/.test(text)) return text;
  throw new InvalidArgumentError('It must end in .yaml or .yml.');
}

export function addModelCommand(program: Command): void {
  const load = new Option('--load <FILE>', 'use a saved calibration, and measure nothing');
  program
    .command('model')
    .description('calibrate the cost models, compare them with measurement, and predict')
    .option(
      '-n, --np <RANKS>',
      'the ranks to measure on (default: one a core, up to 16)',
      parseRanks,
    )
    .option('--predict <SHAPES>', 'the machines to predict for, such as 8,2x16', parseShapes)
    .option('--warm-up <SECONDS>', 'for each path; also scales the sampling', parseWarmUp, 0.3)
    .option('--save <FILE>', 'keep the calibration and the measurements')
    .addOption(load.conflicts(['np', 'save', 'warmUp']))
    .option(
      '--output <FILE>',
      'write a YAML configuration of these costs, for components',
      parseYamlName,
    )
    .option('--force', 'replace that file if it exists')
    .option('--json', 'print JSON')
    .action((flags: ModelFlags) => callDriver('model', flags));
}
