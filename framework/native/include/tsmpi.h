// What the C of a component is given: Node-API, and readers that check each argument.
#ifndef TSMPI_H
#define TSMPI_H

#define NAPI_VERSION 8
#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The bytes of a typed array or a DataView, valid until the entry point returns.
typedef struct {
  uint8_t *data;
  size_t bytes;
} span;

// Declares `argv`. Missing arguments arrive as undefined and fail their own check.
#define READ_ARGUMENTS(count)                                                                      \
  napi_value argv[count];                                                                          \
  size_t argc = count;                                                                             \
  napi_get_cb_info(env, info, &argc, argv, NULL, NULL)

// Declares `argv`, and `state`: what `export_with` was given.
#define READ_ARGUMENTS_WITH(count, type, state)                                                    \
  napi_value argv[count];                                                                          \
  size_t argc = count;                                                                             \
  type *state;                                                                                     \
  napi_get_cb_info(env, info, &argc, argv, NULL, (void **)&state)

// A built-in operator on one type. `apply` is NULL if there is none.
typedef struct {
  // out = left (op) right. `out` is one of the inputs exactly, or overlaps neither.
  void (*apply)(const void *left, const void *right, void *out, size_t elements);
  // An element has 1 << shift bytes, and an operand `width` elements.
  int shift, width;
} reduction_kernel;
typedef reduction_kernel (*kernel_finder)(int id);

// Marks the value by which the core's addon lends its kernels.
static const napi_type_tag KERNELS_TAG = {0x74736d7069206b65, 0x726e656c73203031};

// Returns false, and does not throw, for what is no view.
bool find_view(napi_env env, napi_value view, span *whole);

// Each reader throws and returns false if the value is wrong.
bool read_size(napi_env env, napi_value value, size_t *size);
bool read_int(napi_env env, napi_value value, int *number);
bool read_view(napi_env env, napi_value view, span *whole);
// The `bytes` of a view that begin at `offset`.
bool read_range(napi_env env, napi_value view, napi_value offset, size_t bytes, uint8_t **start);

bool read_kernels(napi_env env, napi_value value, kernel_finder *find);

napi_value make_number(napi_env env, double number);
napi_value make_boolean(napi_env env, bool truth);
napi_value throw_errno(napi_env env, const char *call);
napi_value throw_range(napi_env env, const char *message);
void export_function(napi_env env, napi_value exports, const char *name, napi_callback function);
void export_with(napi_env env, napi_value exports, const char *name, napi_callback function,
                 void *state);
// Shows JavaScript memory of the addon's as an ArrayBuffer. It must last as long as `env`.
void export_memory_as(napi_env env, napi_value exports, const char *name, void *data, size_t bytes);

#endif
