import { native } from './binding.js';
import { INSTRUCTION_SETS } from './kernel-names.js';

export { INSTRUCTION_SETS, KERNEL_OPERATORS, KERNEL_TYPES } from './kernel-names.js';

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
