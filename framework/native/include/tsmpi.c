// Built into every addon.
#include "tsmpi.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#define MAX_SAFE_INTEGER 9007199254740991.0

bool read_size(napi_env env, napi_value value, size_t *size) {
  double number;
  if (napi_get_value_double(env, value, &number) == napi_ok && number >= 0 &&
      number <= MAX_SAFE_INTEGER && (double)(int64_t)number == number) {
    *size = (size_t)(int64_t)number;
    return true;
  }
  napi_throw_type_error(env, NULL, "expected a non-negative integer");
  return false;
}

bool read_int(napi_env env, napi_value value, int *number) {
  size_t size;
  if (!read_size(env, value, &size))
    return false;
  if (size > INT_MAX) {
    throw_range(env, "the integer does not fit 31 bits");
    return false;
  }
  *number = (int)size;
  return true;
}

bool find_view(napi_env env, napi_value view, span *whole) {
  // Node counts every ArrayBufferView as a buffer, and this pair of calls is the cheapest way to
  // its bytes. A detached or out-of-bounds view has none.
  bool is_view = false;
  napi_is_buffer(env, view, &is_view);
  return is_view &&
         napi_get_buffer_info(env, view, (void **)&whole->data, &whole->bytes) == napi_ok;
}

bool read_view(napi_env env, napi_value view, span *whole) {
  if (find_view(env, view, whole))
    return true;
  napi_throw_type_error(env, NULL, "expected a typed array");
  return false;
}

// Only the core's addon has windows.
__attribute__((weak)) bool find_window(int id, span *whole) {
  (void)id;
  (void)whole;
  return false;
}

bool read_span(napi_env env, napi_value memory, span *whole) {
  int id;
  if (find_view(env, memory, whole) ||
      (napi_get_value_int32(env, memory, &id) == napi_ok && find_window(id, whole)))
    return true;
  napi_throw_type_error(env, NULL, "expected a typed array or an open window");
  return false;
}

bool read_range(napi_env env, napi_value view, napi_value offset, size_t bytes, uint8_t **start) {
  span whole;
  size_t skipped;
  if (!read_span(env, view, &whole) || !read_size(env, offset, &skipped))
    return false;
  if (skipped > whole.bytes || bytes > whole.bytes - skipped) {
    throw_range(env, "the range lies outside the buffer");
    return false;
  }
  *start = skipped == 0 ? whole.data : whole.data + skipped;
  return true;
}

bool read_kernels(napi_env env, napi_value value, kernel_finder *find) {
  napi_valuetype type = napi_undefined;
  bool is_tagged = false;
  void *finder;
  napi_typeof(env, value, &type);
  if (type == napi_external)
    napi_check_object_type_tag(env, value, &KERNELS_TAG, &is_tagged);
  if (!is_tagged || napi_get_value_external(env, value, &finder) != napi_ok) {
    napi_throw_type_error(env, NULL, "expected the kernels");
    return false;
  }
  *find = *(kernel_finder *)finder;
  return true;
}

napi_value make_number(napi_env env, double number) {
  napi_value value = NULL;
  napi_create_double(env, number, &value);
  return value;
}

napi_value make_boolean(napi_env env, bool truth) {
  napi_value value = NULL;
  napi_get_boolean(env, truth, &value);
  return value;
}

napi_value throw_errno(napi_env env, const char *call) {
  char message[160];
  snprintf(message, sizeof message, "%s: %s", call, strerror(errno));
  napi_throw_error(env, NULL, message);
  return NULL;
}

napi_value throw_range(napi_env env, const char *message) {
  napi_throw_range_error(env, NULL, message);
  return NULL;
}

void export_function(napi_env env, napi_value exports, const char *name, napi_callback function) {
  export_with(env, exports, name, function, NULL);
}

void export_with(napi_env env, napi_value exports, const char *name, napi_callback function,
                 void *state) {
  napi_value value;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, function, state, &value);
  napi_set_named_property(env, exports, name, value);
}

void export_memory_as(napi_env env, napi_value exports, const char *name, void *data,
                      size_t bytes) {
  napi_value buffer;
  if (napi_create_external_arraybuffer(env, data, bytes, NULL, NULL, &buffer) == napi_ok)
    napi_set_named_property(env, exports, name, buffer);
}
