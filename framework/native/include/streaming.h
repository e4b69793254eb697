// A copy whose stores bypass the cache. The two ranges must not overlap.
#ifndef TSMPI_STREAMING_H
#define TSMPI_STREAMING_H

#include <stdint.h>
#include <string.h>

#ifdef __x86_64__
#include <emmintrin.h>

enum { LINE = 64, PREFETCH_DISTANCE = 8 * LINE };

static inline void stream_apart(uint8_t *target, const uint8_t *source, size_t bytes) {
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
static inline void stream_apart(uint8_t *target, const uint8_t *source, size_t bytes) {
  memcpy(target, source, bytes);
}
#endif

#endif
