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

// Each reader throws and returns false if the value is wrong.
bool read_size(napi_env env, napi_value value, size_t *size);
bool read_int(napi_env env, napi_value value, int *number);
bool read_view(napi_env env, napi_value view, span *whole);
// The `bytes` of a view that begin at `offset`.
bool read_range(napi_env env, napi_value view, napi_value offset, size_t bytes, uint8_t **start);

napi_value make_number(napi_env env, double number);
napi_value make_boolean(napi_env env, bool truth);
napi_value throw_errno(napi_env env, const char *call);
napi_value throw_range(napi_env env, const char *message);
void export_function(napi_env env, napi_value exports, const char *name, napi_callback function);

#endif
