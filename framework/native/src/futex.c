#include "futex.h"
#include "addon.h"

static bool read_word(napi_env env, napi_value view, int32_t **word) {
  span whole;
  if (!read_span(env, view, &whole))
    return false;
  if (whole.bytes < sizeof **word || (uintptr_t)whole.data % sizeof **word != 0) {
    throw_range(env, "a futex needs an aligned 32-bit word");
    return false;
  }
  *word = (int32_t *)whole.data;
  return true;
}

// futexWait(words, expected, milliseconds): sleeps while words[0] is `expected`; may return early
static napi_value wait_on_word(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(3);
  int32_t *word;
  int expected, milliseconds;
  if (!read_word(env, argv[0], &word) || !read_int(env, argv[1], &expected) ||
      !read_int(env, argv[2], &milliseconds))
    return NULL;
  struct timespec timeout = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
  futex_wait(word, expected, &timeout);
  return NULL;
}

// futexWake(words): wakes all who sleep on words[0]
static napi_value wake_word(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int32_t *word;
  if (read_word(env, argv[0], &word))
    futex_wake_all(word);
  return NULL;
}

void export_futex(napi_env env, napi_value exports) {
  export_function(env, exports, "futexWait", wait_on_word);
  export_function(env, exports, "futexWake", wake_word);
}
