// The table of reduction kernels. Its order matches framework/native/kernels.ts.
#ifndef TSMPI_KERNELS_H
#define TSMPI_KERNELS_H

#include <stddef.h>

enum { SUM, PROD, MIN, MAX, BAND, BOR, BXOR, LAND, LOR, LXOR, MINLOC, MAXLOC, OPERATOR_COUNT };
enum { I8, U8, U8_CLAMPED, I16, U16, I32, U32, I64, U64, F32, F64, TYPE_COUNT };

// out = left (op) right. `out` is one of the inputs exactly, or overlaps neither.
typedef void (*kernel)(const void *left, const void *right, void *out, size_t count);
typedef kernel kernel_table[TYPE_COUNT][OPERATOR_COUNT];

// kernel_loops.c, compiled once for each instruction set.
extern const kernel_table portable_kernels, avx2_kernels, avx512_kernels;

#endif
