// A thread that sleeps on a rank's doorbell in place of the event loop, which cannot wait on a
// futex, and calls back into JavaScript when the bell rings.
#include "addon.h"
#include "futex.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>

typedef struct {
  int32_t *bell;
  sem_t armed;
  atomic_bool stopping;
  pthread_t thread;
  napi_threadsafe_function on_ring;
} watcher;

static void *watch(void *argument) {
  watcher *self = argument;
  for (;;) {
    while (sem_wait(&self->armed) != 0) {
    }
    if (!atomic_load(&self->stopping))
      futex_wait(self->bell, ASLEEP, NULL);
    if (atomic_load(&self->stopping))
      return NULL;
    napi_call_threadsafe_function(self->on_ring, NULL, napi_tsfn_nonblocking);
  }
}

static void release(watcher *self) {
  sem_destroy(&self->armed);
  munmap(self->bell, sizeof *self->bell);
  free(self);
}

static void stop(void *argument) {
  watcher *self = argument;
  atomic_store(&self->stopping, true);
  __atomic_store_n(self->bell, AWAKE, __ATOMIC_SEQ_CST);
  futex_wake_all(self->bell);
  sem_post(&self->armed);
  pthread_join(self->thread, NULL);
  napi_release_threadsafe_function(self->on_ring, napi_tsfn_abort);
  release(self);
}

// watcher.arm(): calls back once, when the bell is no longer ASLEEP
static napi_value arm(napi_env env, napi_callback_info info) {
  watcher *self;
  napi_get_cb_info(env, info, NULL, NULL, NULL, (void **)&self);
  sem_post(&self->armed);
  return NULL;
}

// watcher.keepAlive(wanted): whether the watcher holds the event loop open
static napi_value keep_alive(napi_env env, napi_callback_info info) {
  watcher *self;
  napi_value argument;
  size_t count = 1;
  bool wanted = false;
  napi_get_cb_info(env, info, &count, &argument, NULL, (void **)&self);
  napi_get_value_bool(env, argument, &wanted);
  if (wanted)
    napi_ref_threadsafe_function(env, self->on_ring);
  else
    napi_unref_threadsafe_function(env, self->on_ring);
  return NULL;
}

int32_t *map_doorbell(napi_env env, int fd) {
  struct stat file;
  if (fstat(fd, &file) != 0 || (size_t)file.st_size < sizeof(int32_t)) {
    throw_range(env, "the file holds no doorbell");
    return NULL;
  }
  int32_t *bell = mmap(NULL, sizeof *bell, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  if (bell == MAP_FAILED) {
    throw_errno(env, "mmap");
    return NULL;
  }
  return bell;
}

static watcher *make_watcher(napi_env env, int fd) {
  int32_t *bell = map_doorbell(env, fd);
  if (bell == NULL)
    return NULL;
  watcher *self = calloc(1, sizeof *self);
  if (self == NULL) {
    throw_errno(env, "calloc");
    munmap(bell, sizeof *bell);
    return NULL;
  }
  self->bell = bell;
  sem_init(&self->armed, 0, 0);
  return self;
}

// createWatcher(doorbellFd, onRing): { arm, keepAlive }
static napi_value create_watcher(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(2);
  int fd;
  watcher *self;
  if (!read_int(env, argv[0], &fd) || (self = make_watcher(env, fd)) == NULL)
    return NULL;

  napi_value name;
  napi_create_string_utf8(env, "tsmpi:doorbell", NAPI_AUTO_LENGTH, &name);
  if (napi_create_threadsafe_function(env, argv[1], NULL, name, 0, 1, NULL, NULL, NULL, NULL,
                                      &self->on_ring) != napi_ok) {
    release(self);
    napi_throw_type_error(env, NULL, "expected a function");
    return NULL;
  }
  napi_unref_threadsafe_function(env, self->on_ring);
  if ((errno = pthread_create(&self->thread, NULL, watch, self)) != 0) {
    throw_errno(env, "pthread_create");
    napi_release_threadsafe_function(self->on_ring, napi_tsfn_abort);
    release(self);
    return NULL;
  }
  // Hooks run last in, first out, so the thread ends before its callback is torn down.
  napi_add_env_cleanup_hook(env, stop, self);

  napi_property_descriptor methods[] = {
      {.utf8name = "arm", .method = arm, .data = self},
      {.utf8name = "keepAlive", .method = keep_alive, .data = self},
  };
  napi_value handle;
  napi_create_object(env, &handle);
  napi_define_properties(env, handle, sizeof methods / sizeof *methods, methods);
  return handle;
}

// Node exports libuv, whose header is not among those of Node-API.
extern int uv_loop_alive(const struct uv_loop_s *loop);

// isEventLoopAlive(): whether any handle or request keeps this thread's event loop running
static napi_value is_event_loop_alive(napi_env env, napi_callback_info info) {
  (void)info;
  struct uv_loop_s *loop;
  napi_value answer = NULL;
  bool alive = napi_get_uv_event_loop(env, &loop) != napi_ok || uv_loop_alive(loop);
  napi_get_boolean(env, alive, &answer);
  return answer;
}

void export_watcher(napi_env env, napi_value exports) {
  export_function(env, exports, "isEventLoopAlive", is_event_loop_alive);
  export_function(env, exports, "createWatcher", create_watcher);
}
