// The client calls of PMIx, from a libpmix that is loaded on demand. The types are those of the
// PMIx standard's ABI, so building needs no header.
#include "tsmpi.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PMIX_BOOL = 1, PMIX_STRING = 3, PMIX_UINT32 = 14 };
enum { PMIX_GLOBAL = 3 };
#define PMIX_RANK_WILDCARD (UINT32_MAX - 1)
#define KEY_BYTES 512

typedef struct {
  char nspace[256];
  uint32_t rank;
} pmix_proc;

typedef struct {
  uint16_t type;
  union {
    bool flag;
    char *string;
    uint32_t uint32;
    void *largest[3];
  } data;
} pmix_value;

typedef struct {
  char key[KEY_BYTES];
  uint32_t flags;
  pmix_value value;
} pmix_info;

// One for the process, as libpmix's own state is.
static struct {
  int (*init)(pmix_proc *, pmix_info *, size_t);
  int (*put)(uint8_t scope, const char *key, pmix_value *);
  int (*commit)(void);
  int (*fence)(const pmix_proc *, size_t, const pmix_info *, size_t);
  int (*get)(const pmix_proc *, const char *key, const pmix_info *, size_t, pmix_value **);
  int (*finalize)(const pmix_info *, size_t);
  int (*abort)(int status, const char *message, pmix_proc *, size_t);
  const char *(*error_string)(int);
  pmix_proc self;
} pmix;

static bool succeeded(napi_env env, const char *call, int status) {
  if (status == 0)
    return true;
  char message[160];
  snprintf(message, sizeof message, "%s: %s", call, pmix.error_string(status));
  napi_throw_error(env, NULL, message);
  return false;
}

// The caller frees the result.
static char *read_text(napi_env env, napi_value value) {
  size_t length;
  char *text = NULL;
  if (napi_get_value_string_utf8(env, value, NULL, 0, &length) != napi_ok)
    napi_throw_type_error(env, NULL, "expected a string");
  else if ((text = malloc(length + 1)) == NULL)
    throw_errno(env, "malloc");
  else
    napi_get_value_string_utf8(env, value, text, length + 1, NULL);
  return text;
}

static bool read_key(napi_env env, napi_value value, char key[KEY_BYTES]) {
  if (napi_get_value_string_utf8(env, value, key, KEY_BYTES, NULL) == napi_ok)
    return true;
  napi_throw_type_error(env, NULL, "expected a key");
  return false;
}

// put(key, text)
static napi_value put(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(2);
  char key[KEY_BYTES];
  pmix_value value = {.type = PMIX_STRING};
  if (!read_key(env, argv[0], key) || (value.data.string = read_text(env, argv[1])) == NULL)
    return NULL;
  succeeded(env, "PMIx_Put", pmix.put(PMIX_GLOBAL, key, &value));
  free(value.data.string);
  return NULL;
}

// fence(): returns once every rank has called it, with what they have put
static napi_value fence(napi_env env, napi_callback_info info) {
  (void)info;
  pmix_info collect = {.key = "pmix.collect", .value = {.type = PMIX_BOOL, .data.flag = true}};
  pmix_proc everyone = pmix.self;
  everyone.rank = PMIX_RANK_WILDCARD;
  if (succeeded(env, "PMIx_Commit", pmix.commit()))
    succeeded(env, "PMIx_Fence", pmix.fence(&everyone, 1, &collect, 1));
  return NULL;
}

// get(key, rank): a text or a count; without a rank, of the job
static napi_value get(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(2);
  char key[KEY_BYTES];
  pmix_proc owner = pmix.self;
  if (napi_get_value_uint32(env, argv[1], &owner.rank) != napi_ok)
    owner.rank = PMIX_RANK_WILDCARD;
  pmix_value *value;
  if (!read_key(env, argv[0], key) ||
      !succeeded(env, "PMIx_Get", pmix.get(&owner, key, NULL, 0, &value)))
    return NULL;
  napi_value result = NULL;
  if (value->type == PMIX_STRING) {
    napi_create_string_utf8(env, value->data.string, NAPI_AUTO_LENGTH, &result);
    free(value->data.string);
  } else if (value->type == PMIX_UINT32) {
    result = make_number(env, value->data.uint32);
  } else {
    napi_throw_type_error(env, NULL, "PMIx_Get: the value is neither a text nor a count");
  }
  free(value);
  return result;
}

// finalize()
static napi_value finalize(napi_env env, napi_callback_info info) {
  (void)info;
  succeeded(env, "PMIx_Finalize", pmix.finalize(NULL, 0));
  return NULL;
}

// abort(status): asks the launcher to end the job
static napi_value abort_job(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int status;
  if (read_int(env, argv[0], &status))
    pmix.abort(status, "a rank has ended the job", NULL, 0);
  return NULL;
}

static bool load(const char *file) {
  // Global, because libpmix's own plugins look its symbols up.
  void *library = dlopen(file, RTLD_NOW | RTLD_GLOBAL);
  return library != NULL && (pmix.init = dlsym(library, "PMIx_Init")) &&
         (pmix.put = dlsym(library, "PMIx_Put")) && (pmix.commit = dlsym(library, "PMIx_Commit")) &&
         (pmix.fence = dlsym(library, "PMIx_Fence")) && (pmix.get = dlsym(library, "PMIx_Get")) &&
         (pmix.finalize = dlsym(library, "PMIx_Finalize")) &&
         (pmix.abort = dlsym(library, "PMIx_Abort")) &&
         (pmix.error_string = dlsym(library, "PMIx_Error_string"));
}

// openPmix(library): { rank, put, fence, get, finalize, abort }
static napi_value open_pmix(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  char *file = read_text(env, argv[0]);
  if (file == NULL)
    return NULL;
  bool is_loaded = load(file);
  free(file);
  if (!is_loaded) {
    napi_throw_error(env, "ERR_DLOPEN_FAILED", dlerror());
    return NULL;
  }
  if (!succeeded(env, "PMIx_Init", pmix.init(&pmix.self, NULL, 0)))
    return NULL;
  napi_value client;
  napi_create_object(env, &client);
  napi_set_named_property(env, client, "rank", make_number(env, pmix.self.rank));
  export_function(env, client, "put", put);
  export_function(env, client, "fence", fence);
  export_function(env, client, "get", get);
  export_function(env, client, "finalize", finalize);
  export_function(env, client, "abort", abort_job);
  return client;
}

NAPI_MODULE_INIT() {
  export_function(env, exports, "openPmix", open_pmix);
  return exports;
}
