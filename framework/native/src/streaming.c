// A copy whose stores bypass the cache, for data that will not be read again soon.
#include "addon.h"

#include "streaming.h"

// stream(target, targetAt, source, sourceAt, bytes)
static napi_value stream(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(5);
  size_t bytes;
  uint8_t *target, *source;
  if (!read_size(env, argv[4], &bytes) || !read_range(env, argv[0], argv[1], bytes, &target) ||
      !read_range(env, argv[2], argv[3], bytes, &source) || bytes == 0)
    return NULL;
  uintptr_t to = (uintptr_t)target, from = (uintptr_t)source;
  if (to + bytes <= from || from + bytes <= to)
    stream_apart(target, source, bytes);
  else
    memmove(target, source, bytes);
  return NULL;
}

void export_streaming(napi_env env, napi_value exports) {
  export_function(env, exports, "stream", stream);
}
