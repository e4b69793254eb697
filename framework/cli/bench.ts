import { type Command, InvalidArgumentError } from 'commander';
import { messageOf } from '../base/errors.js';
import {
  callDriver,
  collectList,
  DEFAULT_THRESHOLD_PERCENT,
  type MeasurementFlags,
  withMeasurementOptions,
} from './bench-options.js';
import { collect } from './mpirun-syntax.js';
import { parseNumber } from './run.js';

export interface ReportFlags {
  readonly cells?: RegExp;
  readonly without?: string[];
  readonly output?: string;
  readonly svg?: string;
}

export interface BenchFlags extends MeasurementFlags, ReportFlags {
  readonly matrix?: string;
  readonly workloads?: string[];
  readonly sizes?: string[];
  readonly buffers?: string[];
  readonly data?: string[];
  readonly compute?: string[];
  readonly contestants?: string[];
  readonly variant?: string[];
  readonly passes?: number;
  readonly computeTime?: number;
  readonly mixedCalls?: number;
  readonly list?: boolean;
}

function parsePattern(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw new InvalidArgumentError(`${messageOf(error)}.`);
  }
}

function withReportOptions(command: Command): Command {
  return command
    .option('--cells <PATTERN>', 'only the cells whose label matches', parsePattern)
    .option('--without <LIST>', 'leave these contestants out', collectList)
    .option('--output <PREFIX>', 'where the result files go, without their extensions')
    .option('--svg <FILE>', 'also write a chart of the speed against the best C library');
}

export function addBenchCommand(program: Command): void {
  const bench = program
    .command('bench')
    .description('time components, configurations and other libraries side by side')
    .option(
      '--matrix <NAME|FILE>',
      'quick (the default), applications, everyday, extended, headline, full, or a file',
    )
    .option('--workloads <LIST>', 'such as pingpong, allreduce, overlaps or cg', collectList)
    .option('--sizes <LIST>', 'bytes, such as 8,4k or 8..1m/4', collectList)
    .option('--buffers <LIST>', 'ordinary, heap, once or rotating', collectList)
    .option('--data <LIST>', 'unchanged or fresh', collectList)
    .option('--compute <LIST>', 'busy or sleep, for the overlap workloads', collectList)
    .option('--contestants <LIST>', 'such as tsmpi, mixed, coll/*, pml/ob1 or openmpi', collectList)
    .option('--variant <[NAME=]FLAGS>', 'one more column: tsmpi with these flags', collect)
    .option('--passes <N>', 'run the matrix this often, with new processes', parseNumber)
    .option('--compute-time <MICROSECONDS>', "the overlap workloads' unit of work", parseNumber)
    .option('--mixed-calls <N>', 'the length of the mixed workload', parseNumber)
    .option('--list', 'print the cells, and run nothing');
  withReportOptions(withMeasurementOptions(bench)).action((flags: BenchFlags) =>
    callDriver('bench', flags),
  );

  bench
    .command('compare')
    .description('list the changes between two results that are beyond the noise')
    .argument('<A.json>')
    .argument('<B.json>')
    .option(
      '--threshold <PERCENT>',
      'a smaller change is noise',
      parseNumber,
      DEFAULT_THRESHOLD_PERCENT,
    )
    .action((first: string, second: string, { threshold }: { threshold: number }) =>
      callDriver('compare', first, second, threshold),
    );
  withReportOptions(bench.command('report'))
    .description('present a result again')
    .argument('<FILE.json>')
    .action((path: string, flags: ReportFlags) => callDriver('report', path, flags));
}
