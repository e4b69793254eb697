import { INSTRUCTION_SETS } from '../native/kernels.js';
import { FRAMEWORK_NAMES } from './component.js';
import { type Param, param, type Params } from './params.js';

export const MPI_PARAMS = {
  mpi_spin_microseconds: param.int({
    default: 1000,
    min: 0,
    help: 'How long a blocking call polls before it sleeps. With more ranks than CPUs it never does.',
  }),
  mpi_defer_optimization: param.bool({
    default: true,
    help: 'If no CPU is spare, V8 runs a function eight times as long before it optimizes it.',
  }),
  mpi_portable: param.bool({
    default: false,
    help: 'Do without the native addons: ranks and workers are threads. It is so anyway where none can load.',
  }),
  mpi_check: param.bool({
    default: false,
    help: 'Look for wrong uses of collectives, buffers and requests, at a cost in speed. --check sets it.',
  }),
  mpi_detect_deadlock: param.bool({
    default: true,
    help: 'Throw ERR_DEADLOCK in ranks that wait, and that no rank which still runs can free.',
  }),
  mpi_patience: param.int({
    default: 60,
    min: 0,
    help: 'The seconds after which a rank that blocks, awaits or polls says what it waits for. 0 means never.',
  }),
  mpi_heap_size: param.size({
    default: 8 * 2 ** 30,
    min: 2 ** 16,
    max: 2 ** 40,
    help: "Each rank's partition of the shared heap, for alloc. Only what is in use takes memory.",
  }),
  mpi_adopt_after: param.int({
    default: 40,
    min: 0,
    help: 'The use of an ordinary array at which it is made mappable by peers. 0 means never. Unless it is set, a transport with a top priority takes the first.',
  }),
  mpi_instruction_set: param.enum({
    choices: ['auto', ...INSTRUCTION_SETS],
    default: 'auto',
    help: 'The reduction kernels to use; auto takes the widest that the CPU runs.',
  }),
  mpi_topology: param.string({
    default: '',
    help: 'Declares the hardware, as in sockets=2,numa=4,cores=16,placement=cyclic,l2=1m,llc=32m,inclusive=false. What it leaves out is read from the machine.',
  }),
};

function paramsOfFramework(framework: string): [string, Param][] {
  const listHelp = `The ${framework} components to allow, or after ^ those to remove. Empty allows all.`;
  const verboseHelp = `Print which ${framework} components were chosen and which declined.`;
  return [
    [framework, { type: 'list', default: '', help: listHelp }],
    [`${framework}_base_verbose`, param.bool({ default: false, help: verboseHelp })],
  ];
}

/** The parameters that belong to no component. */
export const CORE_PARAMS: Params = {
  ...Object.fromEntries(FRAMEWORK_NAMES.flatMap(paramsOfFramework)),
  ...MPI_PARAMS,
};
