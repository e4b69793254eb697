// What only the processor knows of its caches.
#include "addon.h"

#ifdef __x86_64__
#include <cpuid.h>

#define INTEL_CACHE_LEAF 4
#define AMD_CACHE_LEAF 0x8000001d
#define MAX_CACHES 16

// Both leaves list the caches from the innermost outwards, and end with type 0.
static bool leaf_ends_inclusive(unsigned leaf) {
  bool inclusive = false;
  unsigned eax, ebx, ecx, edx;
  for (unsigned index = 0; index < MAX_CACHES; index++) {
    if (!__get_cpuid_count(leaf, index, &eax, &ebx, &ecx, &edx) || (eax & 0x1f) == 0)
      break;
    inclusive = (edx & 2) != 0;
  }
  return inclusive;
}

static bool is_inclusive(void) {
  return leaf_ends_inclusive(INTEL_CACHE_LEAF) || leaf_ends_inclusive(AMD_CACHE_LEAF);
}
#else
static bool is_inclusive(void) {
  return false;
}
#endif

// isLastLevelCacheInclusive(): boolean
static napi_value is_last_level_cache_inclusive(napi_env env, napi_callback_info info) {
  (void)info;
  napi_value answer = NULL;
  napi_get_boolean(env, is_inclusive(), &answer);
  return answer;
}

void export_caches(napi_env env, napi_value exports) {
  export_function(env, exports, "isLastLevelCacheInclusive", is_last_level_cache_inclusive);
}
