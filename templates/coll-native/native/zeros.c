// tsmpi.h brings Node-API, and readers that throw a TypeError for a wrong argument.
#include "tsmpi.h"

// usedBytes(array): its size without the zero bytes at its end
static napi_value used_bytes(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  span array;
  if (!read_view(env, argv[0], &array))
    return NULL;
  size_t used = array.bytes;
  while (used > 0 && array.data[used - 1] == 0)
    used--;
  return make_number(env, (double)used);
}

NAPI_MODULE_INIT() {
  export_function(env, exports, "usedBytes", used_bytes);
  return exports;
}
