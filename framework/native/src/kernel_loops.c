// Every reduction loop, written once. The build compiles this file for each instruction set, with
// KERNEL_TABLE naming the result, and the compiler vectorises the loops for that set.
#include "kernels.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

// Element i depends on element i alone, so the loop is safe to vectorise even in place.
#ifdef __clang__
#define INDEPENDENT_ITERATIONS _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT_ITERATIONS _Pragma("GCC ivdep")
#endif

#define ELEMENTWISE(name, type, expression)                                                        \
  static void name(const void *left, const void *right, void *out, size_t count) {                 \
    INDEPENDENT_ITERATIONS                                                                         \
    for (size_t i = 0; i < count; i++) {                                                           \
      type a = ((const type *)left)[i];                                                            \
      type b = ((const type *)right)[i];                                                           \
      ((type *)out)[i] = (type)(expression);                                                       \
    }                                                                                              \
  }

// (value, index) pairs: the better value wins, NaN beats every number, and a tie goes to the lower
// index.
#define PAIRWISE(name, type, beats, is_nan)                                                        \
  static void name(const void *left, const void *right, void *out, size_t count) {                 \
    INDEPENDENT_ITERATIONS                                                                         \
    for (size_t i = 0; i < count / 2; i++) {                                                       \
      type a = ((const type *)left)[2 * i], a_index = ((const type *)left)[2 * i + 1];             \
      type b = ((const type *)right)[2 * i], b_index = ((const type *)right)[2 * i + 1];           \
      int a_wins = (a beats b) | (is_nan(a) & !is_nan(b));                                         \
      int b_wins = (b beats a) | (is_nan(b) & !is_nan(a));                                         \
      int take_b = b_wins | ((!a_wins) & (b_index < a_index));                                     \
      ((type *)out)[2 * i] = take_b ? b : a;                                                       \
      ((type *)out)[2 * i + 1] = take_b ? b_index : a_index;                                       \
    }                                                                                              \
  }

#define NEVER_NAN(value) 0
#define IS_NAN(value) ((value) != (value))

#define ORDERED(suffix, type)                                                                      \
  ELEMENTWISE(min_##suffix, type, b < a ? b : a)                                                   \
  ELEMENTWISE(max_##suffix, type, b > a ? b : a)                                                   \
  PAIRWISE(minloc_##suffix, type, <, NEVER_NAN)                                                    \
  PAIRWISE(maxloc_##suffix, type, >, NEVER_NAN)

// Signed and unsigned types share all but the comparisons: unsigned arithmetic wraps as a
// typed-array store does. `1u *` keeps narrow operands from being promoted to a signed int.
#define INTEGERS(bits)                                                                             \
  ELEMENTWISE(sum_##bits, uint##bits##_t, a + b)                                                   \
  ELEMENTWISE(prod_##bits, uint##bits##_t, 1u * a * b)                                             \
  ELEMENTWISE(band_##bits, uint##bits##_t, (a & b))                                                \
  ELEMENTWISE(bor_##bits, uint##bits##_t, a | b)                                                   \
  ELEMENTWISE(bxor_##bits, uint##bits##_t, a ^ b)                                                  \
  ELEMENTWISE(land_##bits, uint##bits##_t, (a != 0) & (b != 0))                                    \
  ELEMENTWISE(lor_##bits, uint##bits##_t, (a != 0) | (b != 0))                                     \
  ELEMENTWISE(lxor_##bits, uint##bits##_t, (a != 0) ^ (b != 0))                                    \
  ORDERED(i##bits, int##bits##_t)                                                                  \
  ORDERED(u##bits, uint##bits##_t)

// Which NaN the hardware returns depends on an operand order that the compiler is free to swap, so
// results carry one NaN only: ranks must get the same bits. Between equal values, which may be 0
// and -0, OR-ing the bits gives Math.min's answer and AND-ing them gives Math.max's.
#define FLOATS(suffix, type, bits_type)                                                            \
  static inline type one_nan_##suffix(type value) {                                                \
    return IS_NAN(value) ? (type)NAN : value;                                                      \
  }                                                                                                \
  static inline type extreme_##suffix(type a, type b, int minimum) {                               \
    type one = (minimum ? a < b : a > b) ? a : b;                                                  \
    type other = (minimum ? b < a : b > a) ? b : a;                                                \
    bits_type one_bits, other_bits;                                                                \
    memcpy(&one_bits, &one, sizeof one);                                                           \
    memcpy(&other_bits, &other, sizeof other);                                                     \
    one_bits = minimum ? one_bits | other_bits : one_bits & other_bits;                            \
    memcpy(&one, &one_bits, sizeof one);                                                           \
    return isunordered(a, b) ? (type)NAN : one;                                                    \
  }                                                                                                \
  ELEMENTWISE(sum_##suffix, type, one_nan_##suffix(a + b))                                         \
  ELEMENTWISE(prod_##suffix, type, one_nan_##suffix(a *b))                                         \
  ELEMENTWISE(min_##suffix, type, extreme_##suffix(a, b, 1))                                       \
  ELEMENTWISE(max_##suffix, type, extreme_##suffix(a, b, 0))                                       \
  PAIRWISE(minloc_##suffix, type, <, IS_NAN)                                                       \
  PAIRWISE(maxloc_##suffix, type, >, IS_NAN)

INTEGERS(8)
INTEGERS(16)
INTEGERS(32)
INTEGERS(64)
FLOATS(f32, float, uint32_t)
FLOATS(f64, double, uint64_t)
ELEMENTWISE(sum_clamped, uint8_t, a + b > 255 ? 255 : a + b)
ELEMENTWISE(prod_clamped, uint8_t, (a * b) > 255 ? 255 : (a * b))

#define ARITHMETIC(suffix) [SUM] = sum_##suffix, [PROD] = prod_##suffix
#define COMPARISONS(suffix)                                                                        \
  [MIN] = min_##suffix, [MAX] = max_##suffix, [MINLOC] = minloc_##suffix, [MAXLOC] = maxloc_##suffix
#define LOGIC(bits)                                                                                \
  [BAND] = band_##bits, [BOR] = bor_##bits, [BXOR] = bxor_##bits, [LAND] = land_##bits,            \
  [LOR] = lor_##bits, [LXOR] = lxor_##bits

const kernel_table KERNEL_TABLE = {
    [I8] = {ARITHMETIC(8), COMPARISONS(i8), LOGIC(8)},
    [U8] = {ARITHMETIC(8), COMPARISONS(u8), LOGIC(8)},
    [U8_CLAMPED] = {ARITHMETIC(clamped), COMPARISONS(u8), LOGIC(8)},
    [I16] = {ARITHMETIC(16), COMPARISONS(i16), LOGIC(16)},
    [U16] = {ARITHMETIC(16), COMPARISONS(u16), LOGIC(16)},
    [I32] = {ARITHMETIC(32), COMPARISONS(i32), LOGIC(32)},
    [U32] = {ARITHMETIC(32), COMPARISONS(u32), LOGIC(32)},
    [I64] = {ARITHMETIC(64), COMPARISONS(i64), LOGIC(64)},
    [U64] = {ARITHMETIC(64), COMPARISONS(u64), LOGIC(64)},
    [F32] = {ARITHMETIC(f32), COMPARISONS(f32)},
    [F64] = {ARITHMETIC(f64), COMPARISONS(f64)},
};
