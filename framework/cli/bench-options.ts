import { type Command, InvalidArgumentError } from 'commander';
import { MpiError } from '../base/errors.js';
import { moduleUrl } from '../base/package-root.js';
import { type ConfigurationFlags, withConfigurationOptions } from './configuration-options.js';
import { parseNumber } from './run.js';

export const DEFAULT_THRESHOLD_PERCENT = 10;

/** What `bench` and `tune` share. */
export interface MeasurementFlags extends ConfigurationFlags {
  readonly ranks?: string[];
  readonly rounds?: number;
  readonly warmUp?: number;
  readonly farAbove?: number;
  readonly timeout?: number;
}

export function parseList(text: string): string[] {
  const words = text.split(',').map((word) => word.trim());
  if (words.includes('')) throw new InvalidArgumentError('It must be names with commas between.');
  return words;
}

/** As `parseList`, for an option without a default, which may be repeated. */
export function collectList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...parseList(text)];
}

export function withMeasurementOptions(command: Command): Command {
  return withConfigurationOptions(command)
    .option('-n, --ranks <LIST>', 'the numbers of ranks', collectList)
    .option('--rounds <N>', "each contestant's turns at each cell (default: 5)", parseNumber)
    .option('--warm-up <SECONDS>', 'for each cell and contestant (default: 0.3)', parseNumber)
    .option(
      '--far-above <MICROSECONDS>',
      'the flag latency that divides near from far (default: 0.15)',
      parseNumber,
    )
    .option(
      '--timeout <SECONDS>',
      'fail a cell after this long a silence (default: 60)',
      parseNumber,
    );
}

/** Calls an export of bench/commands.ts. It is loaded only now, so that `tsmpi run` never pays for it. */
export async function callDriver(name: string, ...args: unknown[]): Promise<void> {
  const driver = (await import(moduleUrl('bench/commands'))) as Record<
    string,
    (...args: unknown[]) => unknown
  >;
  try {
    await driver[name](...args);
  } catch (error) {
    // That bundle has its own copy of the class.
    if ((error as Error).name === 'MpiError') Object.setPrototypeOf(error, MpiError.prototype);
    throw error;
  }
}
