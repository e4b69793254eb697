// On which NUMA node pages lie, and the advice that keeps read-ahead from deciding it.
#include "tsmpi.h"

#include <errno.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PAGES_PER_CALL 256

static bool read_pages(napi_env env, napi_value view, span *pages) {
  if (!read_view(env, view, pages))
    return false;
  if ((uintptr_t)pages->data % (size_t)sysconf(_SC_PAGESIZE) == 0)
    return true;
  throw_range(env, "the buffer does not start on a page boundary");
  return false;
}

// adviseRandom(pages, random): 0 or an errno
static napi_value advise_random(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(2);
  span pages;
  bool random;
  if (!read_pages(env, argv[0], &pages))
    return NULL;
  if (napi_get_value_bool(env, argv[1], &random) != napi_ok) {
    napi_throw_type_error(env, NULL, "expected a boolean");
    return NULL;
  }
  int failed = madvise(pages.data, pages.bytes, random ? MADV_RANDOM : MADV_NORMAL);
  return make_number(env, failed ? errno : 0);
}

// nodesOfPages(pages): for each page its node, or a negated errno
static napi_value nodes_of_pages(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  span pages;
  napi_value nodes;
  if (!read_pages(env, argv[0], &pages) || napi_create_array(env, &nodes) != napi_ok)
    return NULL;
  size_t page_bytes = (size_t)sysconf(_SC_PAGESIZE);
  size_t total = (pages.bytes + page_bytes - 1) / page_bytes;
  for (size_t first = 0; first < total; first += PAGES_PER_CALL) {
    size_t count = total - first < PAGES_PER_CALL ? total - first : PAGES_PER_CALL;
    void *addresses[PAGES_PER_CALL];
    int status[PAGES_PER_CALL];
    for (size_t i = 0; i < count; i++)
      addresses[i] = pages.data + (first + i) * page_bytes;
    // Without target nodes, move_pages moves nothing and only reports.
    int error = syscall(SYS_move_pages, 0, count, addresses, NULL, status, 0) < 0 ? errno : 0;
    for (size_t i = 0; i < count; i++)
      napi_set_element(env, nodes, first + i, make_number(env, error ? -error : status[i]));
  }
  return nodes;
}

NAPI_MODULE_INIT() {
  export_function(env, exports, "adviseRandom", advise_random);
  export_function(env, exports, "nodesOfPages", nodes_of_pages);
  return exports;
}
