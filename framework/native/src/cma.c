// Cross Memory Attach: the kernel copies between two address spaces.
#include "addon.h"

#include <errno.h>
#include <sys/prctl.h>
#include <sys/uio.h>

int copy_across(int pid, size_t remote, span local, bool writes) {
  // One call moves at most 0x7ffff000 bytes.
  for (size_t done = 0; done < local.bytes;) {
    struct iovec here = {local.data + done, local.bytes - done};
    struct iovec there = {(void *)(remote + done), here.iov_len};
    ssize_t moved = (writes ? process_vm_writev : process_vm_readv)(pid, &here, 1, &there, 1, 0);
    if (moved <= 0)
      return moved < 0 ? errno : EFAULT;
    done += (size_t)moved;
  }
  return 0;
}

// Arguments: (pid, remoteAddress, view, offset, bytes). Returns 0 or errno.
static napi_value transfer(napi_env env, napi_callback_info info, bool writes) {
  READ_ARGUMENTS(5);
  int pid;
  size_t remote, bytes;
  uint8_t *local;
  if (!read_int(env, argv[0], &pid) || !read_size(env, argv[1], &remote) ||
      !read_size(env, argv[4], &bytes) || !read_range(env, argv[2], argv[3], bytes, &local))
    return NULL;
  return make_number(env, copy_across(pid, remote, (span){local, bytes}, writes));
}

static napi_value read_process(napi_env env, napi_callback_info info) {
  return transfer(env, info, false);
}

static napi_value write_process(napi_env env, napi_callback_info info) {
  return transfer(env, info, true);
}

// addressOf(view): the address of its first byte. User addresses fit a double exactly.
static napi_value address_of(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  span whole;
  if (!read_span(env, argv[0], &whole))
    return NULL;
  return make_number(env, (double)(uintptr_t)whole.data);
}

// allowTracer(pid): under Yama, lets that process and its descendants attach
static napi_value allow_tracer(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int pid;
  // Without Yama the call fails, and there is nothing to allow.
  if (read_int(env, argv[0], &pid))
    prctl(PR_SET_PTRACER, (unsigned long)pid, 0, 0, 0);
  return NULL;
}

void export_cma(napi_env env, napi_value exports) {
  export_function(env, exports, "readProcess", read_process);
  export_function(env, exports, "writeProcess", write_process);
  export_function(env, exports, "addressOf", address_of);
  export_function(env, exports, "allowTracer", allow_tracer);
}
