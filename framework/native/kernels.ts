import { native } from './binding.js';

// These three lists are in the order of the enums in src/kernels.h and src/kernels.c.
export const INSTRUCTION_SETS = ['portable', 'avx2', 'avx512'] as const;
export const KERNEL_OPERATORS = [
  ...['SUM', 'PROD', 'MIN', 'MAX'],
  ...['BAND', 'BOR', 'BXOR', 'LAND', 'LOR', 'LXOR'],
  ...['MINLOC', 'MAXLOC'],
];
export const KERNEL_TYPES = [
  ...['Int8Array', 'Uint8Array', 'Uint8ClampedArray', 'Int16Array', 'Uint16Array'],
  ...['Int32Array', 'Uint32Array', 'BigInt64Array', 'BigUint64Array'],
  ...['Float32Array', 'Float64Array'],
];

/** In place of an index into either list. */
export const NO_KERNEL = 0xf;

export type InstructionSet = (typeof INSTRUCTION_SETS)[number];

let instructionSet = 0;

export function supportedInstructionSets(): InstructionSet[] {
  return INSTRUCTION_SETS.slice(0, native().widestInstructionSet() + 1);
}

export function useInstructionSet(name: InstructionSet): void {
  instructionSet = INSTRUCTION_SETS.indexOf(name);
}

/** The id that the addon takes, from indexes into `KERNEL_OPERATORS` and `KERNEL_TYPES`. */
export function kernelId(operator: number, type: number): number {
  return (instructionSet << 16) | (type << 8) | operator;
}
