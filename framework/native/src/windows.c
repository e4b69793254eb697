// Windows: memory that JavaScript names by a number and reaches only through the addon, which
// checks every range. One is a mapping of a file, or an array that a rank lends to the other
// threads of its process. So the table is process-wide on purpose; only the opener may close one.
#include "addon.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>

// An id is a slot and a count of its uses, so that a stale id does not name the next window.
enum { SLOT_BITS = 18, SLOTS = 1 << SLOT_BITS, USES = 1 << (30 - SLOT_BITS) };

typedef struct {
  _Atomic int id; // 0 while the slot is free
  int uses;
  int next_free;
  bool is_mapping;
  span whole;
  napi_env opener;
} window;

static window windows[SLOTS];
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int slots_touched = 1, first_free = 0;

static window *find(int id) {
  window *found = &windows[id & (SLOTS - 1)];
  return id > 0 && atomic_load_explicit(&found->id, memory_order_acquire) == id ? found : NULL;
}

bool find_window(int id, span *whole) {
  window *found = find(id);
  if (found != NULL)
    *whole = found->whole;
  return found != NULL;
}

// Returns 0 if the table is full.
static int add(napi_env env, span whole, bool is_mapping) {
  pthread_mutex_lock(&lock);
  int id = 0, slot = first_free;
  if (slot != 0)
    first_free = windows[slot].next_free;
  else if (slots_touched < SLOTS)
    slot = slots_touched++;
  if (slot != 0) {
    window *added = &windows[slot];
    added->uses = (added->uses + 1) % USES;
    added->whole = whole;
    added->is_mapping = is_mapping;
    added->opener = env;
    id = added->uses << SLOT_BITS | slot;
    atomic_store_explicit(&added->id, id, memory_order_release);
  }
  pthread_mutex_unlock(&lock);
  return id;
}

// The caller holds the lock.
static void discard(window *closed) {
  atomic_store_explicit(&closed->id, 0, memory_order_release);
  if (closed->is_mapping)
    munmap(closed->whole.data, closed->whole.bytes);
  closed->opener = NULL;
  closed->next_free = first_free;
  first_free = (int)(closed - windows);
}

static napi_value make_id(napi_env env, int id) {
  napi_value value = NULL;
  if (id == 0)
    return throw_range(env, "too many windows are open");
  napi_create_int32(env, id, &value);
  return value;
}

// mapWindow(fd, offset, bytes, populate): id
static napi_value map_window(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(4);
  bool populate = false;
  span whole;
  napi_get_value_bool(env, argv[3], &populate);
  if (!map_range(env, argv, populate ? MAP_POPULATE : 0, &whole))
    return NULL;
  // A core dump would touch every page, of what is sparse and mostly another rank's.
  madvise(whole.data, whole.bytes, MADV_DONTDUMP);
  int id = add(env, whole, true);
  if (id == 0)
    munmap(whole.data, whole.bytes);
  return make_id(env, id);
}

// lendWindow(view): id. The caller keeps the view's memory allocated until it closes the window.
static napi_value lend_window(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  span whole;
  return read_view(env, argv[0], &whole) ? make_id(env, add(env, whole, false)) : NULL;
}

// Does something to the window that the argument names, if this thread opened it.
static napi_value with_own_window(napi_env env, napi_callback_info info, void (*act)(window *)) {
  READ_ARGUMENTS(1);
  int id;
  if (!read_int(env, argv[0], &id))
    return NULL;
  pthread_mutex_lock(&lock);
  window *found = find(id);
  bool is_own = found != NULL && found->opener == env;
  if (is_own)
    act(found);
  pthread_mutex_unlock(&lock);
  return is_own ? NULL : throw_range(env, "this thread has no such window open");
}

// closeWindow(id)
static napi_value close_window(napi_env env, napi_callback_info info) {
  return with_own_window(env, info, discard);
}

static void disown(window *owned) {
  owned->opener = NULL;
}

// disownWindow(id): leaves the window open when this thread ends
static napi_value disown_window(napi_env env, napi_callback_info info) {
  return with_own_window(env, info, disown);
}

static void close_all(void *env) {
  pthread_mutex_lock(&lock);
  for (int slot = 1; slot < slots_touched; slot++) {
    if (windows[slot].opener == env)
      discard(&windows[slot]);
  }
  pthread_mutex_unlock(&lock);
}

void export_windows(napi_env env, napi_value exports) {
  napi_add_env_cleanup_hook(env, close_all, env);
  export_function(env, exports, "mapWindow", map_window);
  export_function(env, exports, "lendWindow", lend_window);
  export_function(env, exports, "closeWindow", close_window);
  export_function(env, exports, "disownWindow", disown_window);
}
