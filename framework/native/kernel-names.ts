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
