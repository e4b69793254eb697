// Picks a reduction kernel that this CPU can run, and applies it to three views or ranges.
#include "kernels.h"
#include "addon.h"

enum { PORTABLE, AVX2, AVX512 };

static const int element_shifts[TYPE_COUNT] = {
    [I16] = 1, [U16] = 1, [I32] = 2, [U32] = 2, [I64] = 3, [U64] = 3, [F32] = 2, [F64] = 3,
};

#ifdef __x86_64__
static const kernel_table *const tables[] = {&portable_kernels, &avx2_kernels, &avx512_kernels};

static int widest_instruction_set(void) {
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    return AVX512;
  return __builtin_cpu_supports("avx2") ? AVX2 : PORTABLE;
}
#else
static const kernel_table *const tables[] = {&portable_kernels};

static int widest_instruction_set(void) {
  return PORTABLE;
}
#endif

// widestInstructionSet(): 0 portable, 1 AVX2, 2 AVX-512
static napi_value widest(napi_env env, napi_callback_info info) {
  (void)info;
  return make_number(env, widest_instruction_set());
}

static bool same_or_apart(span input, span out) {
  uintptr_t in_start = (uintptr_t)input.data, out_start = (uintptr_t)out.data;
  return in_start == out_start || in_start + out.bytes <= out_start ||
         out_start + out.bytes <= in_start;
}

// The id holds one byte each of instruction set, type and operator, because every further argument
// costs time.
static reduction_kernel find_kernel(int id) {
  int set = id >> 16, type = id >> 8 & 0xff, op = id & 0xff;
  if (id < 0 || set > widest_instruction_set() || type >= TYPE_COUNT || op >= OPERATOR_COUNT)
    return (reduction_kernel){0};
  int width = op == MINLOC || op == MAXLOC ? 2 : 1;
  return (reduction_kernel){(*tables[set])[type][op], element_shifts[type], width};
}

// kernels(): a value from which `read_kernels` gives another addon `find_kernel`
static napi_value lend_kernels(napi_env env, napi_callback_info info) {
  (void)info;
  static kernel_finder finder = find_kernel;
  napi_value lent = NULL;
  if (napi_create_external(env, &finder, NULL, NULL, &lent) == napi_ok)
    napi_type_tag_object(env, lent, &KERNELS_TAG);
  return lent;
}

static napi_value apply(napi_env env, int id, span left, span right, span out) {
  reduction_kernel found = find_kernel(id);
  if (found.apply == NULL)
    return throw_range(env, "no such kernel");
  if (left.bytes != out.bytes || right.bytes != out.bytes)
    return throw_range(env, "the operands differ in length");
  if (((uintptr_t)left.data | (uintptr_t)right.data | (uintptr_t)out.data) % (1 << found.shift))
    return throw_range(env, "an operand is not aligned to its type");
  if (!same_or_apart(left, out) || !same_or_apart(right, out))
    return throw_range(env, "the result partly overlaps an operand");
  found.apply(left.data, right.data, out.data, out.bytes >> found.shift);
  return NULL;
}

// combine(kernelId, left, right, out)
static napi_value combine(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(4);
  int id;
  span left, right, out;
  if (!read_int(env, argv[0], &id) || !read_span(env, argv[1], &left) ||
      !read_span(env, argv[2], &right) || !read_span(env, argv[3], &out))
    return NULL;
  return apply(env, id, left, right, out);
}

// combineRange(kernelId, left, leftAt, right, rightAt, out, outAt, bytes)
static napi_value combine_range(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(8);
  int id;
  size_t bytes;
  uint8_t *left, *right, *out;
  if (!read_int(env, argv[0], &id) || !read_size(env, argv[7], &bytes) ||
      !read_range(env, argv[1], argv[2], bytes, &left) ||
      !read_range(env, argv[3], argv[4], bytes, &right) ||
      !read_range(env, argv[5], argv[6], bytes, &out))
    return NULL;
  return apply(env, id, (span){left, bytes}, (span){right, bytes}, (span){out, bytes});
}

void export_kernels(napi_env env, napi_value exports) {
  export_function(env, exports, "widestInstructionSet", widest);
  export_function(env, exports, "kernels", lend_kernels);
  export_function(env, exports, "combine", combine);
  export_function(env, exports, "combineRange", combine_range);
}
