// A copy whose stores bypass the cache, for data that will not be read again soon.
#include "addon.h"

#include <string.h>

#ifdef __x86_64__
#include <emmintrin.h>

enum { LINE = 64, PREFETCH_DISTANCE = 8 * LINE };

static void stream_apart(uint8_t *target, const uint8_t *source, size_t bytes) {
  // Only whole lines are streamed: a partial one would have to be read from memory after all.
  size_t head = -(uintptr_t)target % LINE;
  size_t done = head < bytes ? head : bytes;
  memcpy(target, source, done);
  for (; bytes - done >= LINE; done += LINE) {
    if (bytes - done > PREFETCH_DISTANCE)
      __builtin_prefetch(source + done + PREFETCH_DISTANCE);
    for (size_t at = done; at < done + LINE; at += sizeof(__m128i))
      _mm_stream_si128((__m128i *)(target + at), _mm_loadu_si128((const __m128i *)(source + at)));
  }
  memcpy(target + done, source + done, bytes - done);
  // Unlike ordinary stores, these could be overtaken by the store of a flag.
  _mm_sfence();
}
#else
static void stream_apart(uint8_t *target, const uint8_t *source, size_t bytes) {
  memcpy(target, source, bytes);
}
#endif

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
