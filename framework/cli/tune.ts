import type { Command } from 'commander';
import {
  callDriver,
  DEFAULT_THRESHOLD_PERCENT,
  type MeasurementFlags,
  parseList,
  withMeasurementOptions,
} from './bench-options.js';
import { collect } from './mpirun-syntax.js';
import { parseNumber } from './run.js';

export interface TuneFlags extends MeasurementFlags {
  readonly output: string;
  readonly force?: boolean;
  readonly operations: string[];
  readonly contestants: string[];
  readonly parameter?: string[];
  readonly sizes: string[];
  readonly data: string[];
  readonly buffers: string[];
  readonly threshold: number;
}

const OPERATIONS = 'barrier,bcast,reduce,allreduce,allgather,alltoall';

export function addTuneCommand(program: Command): void {
  const tune = program
    .command('tune')
    .description('measure this machine, and write a configuration for it')
    .option('--output <FILE>', 'the configuration to write', 'tsmpi-tuned.yaml')
    .option('--force', 'replace that file if it exists')
    .option(
      '--operations <LIST>',
      'the collectives to tune, or none',
      parseList,
      parseList(OPERATIONS),
    )
    .option('--contestants <LIST>', 'the candidates, such as coll/tuned:*', parseList, ['coll/*'])
    .option('--parameter <NAME=VALUES>', 'values to try for a threshold, or none', collect)
    .option(
      '--sizes <LIST>',
      'bytes, such as 8,4k or 8..1m/4',
      parseList,
      parseList('8,512,4k,32k,256k,2m'),
    )
    .option('--data <LIST>', 'unchanged or fresh', parseList, ['fresh'])
    .option('--buffers <LIST>', 'ordinary, heap or once', parseList, ['ordinary'])
    .option(
      '--threshold <PERCENT>',
      'a smaller gain is noise',
      parseNumber,
      DEFAULT_THRESHOLD_PERCENT,
    );
  withMeasurementOptions(tune).action((flags: TuneFlags) => callDriver('tune', flags));
}
