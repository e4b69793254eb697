// Argument checking and export helpers that every entry point shares.
#ifndef TSMPI_ADDON_H
#define TSMPI_ADDON_H

#define NAPI_VERSION 8
#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The bytes of a typed array, a DataView or a window, valid until the entry point returns.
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
bool read_span(napi_env env, napi_value view_or_window, span *whole);
bool read_range(napi_env env, napi_value view, napi_value offset, size_t bytes, uint8_t **start);

// Maps the range that three arguments give: (fd, offset, bytes).
bool map_range(napi_env env, const napi_value *arguments, int flags, span *mapped);
bool find_window(int id, span *whole);

napi_value make_number(napi_env env, double number);
napi_value make_boolean(napi_env env, bool truth);
napi_value throw_errno(napi_env env, const char *call);
napi_value throw_range(napi_env env, const char *message);
void export_function(napi_env env, napi_value exports, const char *name, napi_callback function);

void export_caches(napi_env env, napi_value exports);
void export_adapter(napi_env env, napi_value exports);
void export_cma(napi_env env, napi_value exports);
void export_descriptors(napi_env env, napi_value exports);
void export_fabric(napi_env env, napi_value exports);
void export_futex(napi_env env, napi_value exports);
void export_kernels(napi_env env, napi_value exports);
void export_matcher(napi_env env, napi_value exports);
void export_memory(napi_env env, napi_value exports);
void export_placement(napi_env env, napi_value exports);
void export_pmix(napi_env env, napi_value exports);
void export_process(napi_env env, napi_value exports);
void export_sockets(napi_env env, napi_value exports);
void export_streaming(napi_env env, napi_value exports);
void export_watcher(napi_env env, napi_value exports);
void export_windows(napi_env env, napi_value exports);

#endif
