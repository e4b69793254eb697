#include "addon.h"

NAPI_MODULE_INIT() {
  export_caches(env, exports);
  export_cma(env, exports);
  export_copy_thread(env, exports);
  export_futex(env, exports);
  export_kernels(env, exports);
  export_memory(env, exports);
  export_process(env, exports);
  export_runs(env, exports);
  export_streaming(env, exports);
  export_streams(env, exports);
  export_watcher(env, exports);
  export_windows(env, exports);
  return exports;
}
