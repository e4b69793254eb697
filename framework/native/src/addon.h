// What the files of the core's addon share. Here `read_range` takes a window for a view too.
#ifndef TSMPI_ADDON_H
#define TSMPI_ADDON_H

#include "tsmpi.h"

bool read_span(napi_env env, napi_value view_or_window, span *whole);

// Maps the range that three arguments give: (fd, offset, bytes).
bool map_range(napi_env env, const napi_value *arguments, int flags, span *mapped);
bool find_window(int id, span *whole);

// As in doorbell.ts.
enum { AWAKE = 0, ASLEEP = 1 };
// A mapping for a thread, which must not depend on the life of any JavaScript object. It may throw.
int32_t *map_doorbell(napi_env env, int fd);
// Copies to or from another process. Returns 0 or an errno.
int copy_across(int pid, size_t remote, span local, bool writes);

void export_caches(napi_env env, napi_value exports);
void export_cma(napi_env env, napi_value exports);
void export_copy_thread(napi_env env, napi_value exports);
void export_futex(napi_env env, napi_value exports);
void export_kernels(napi_env env, napi_value exports);
void export_memory(napi_env env, napi_value exports);
void export_process(napi_env env, napi_value exports);
void export_runs(napi_env env, napi_value exports);
void export_streaming(napi_env env, napi_value exports);
void export_streams(napi_env env, napi_value exports);
void export_watcher(napi_env env, napi_value exports);
void export_windows(napi_env env, napi_value exports);

#endif
