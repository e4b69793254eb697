// A thread that copies between this process and others by Cross Memory Attach, while the rank
// computes. It rings the rank's doorbell after each copy, and sleeps when there is none.
#include "addon.h"
#include "futex.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { DEPTH = 256, UNFINISHED = -1 };

typedef struct {
  int pid, writes;
  size_t remote;
  span local;
  // UNFINISHED, and then 0 or an errno.
  atomic_int outcome;
} copy_order;

typedef struct {
  // NULL once the thread has ended.
  int32_t *bell;
  pthread_t thread;
  sem_t ordered;
  atomic_bool stopping;
  // Counts of the orders in `ring`. The rank may take one too.
  atomic_uint posted, taken;
  unsigned reaped;
  copy_order ring[DEPTH];
} copy_thread;

#define READ_METHOD_ARGUMENTS(count)                                                               \
  READ_ARGUMENTS_WITH(count, copy_thread, self);                                                   \
  if (self->bell == NULL)                                                                          \
  return throw_range(env, "the thread has ended")

static bool carry_out_next(copy_thread *self) {
  unsigned next = self->taken;
  do {
    if (next == self->posted)
      return false;
  } while (!atomic_compare_exchange_weak(&self->taken, &next, next + 1));
  copy_order *order = &self->ring[next % DEPTH];
  order->outcome = copy_across(order->pid, order->remote, order->local, order->writes);
  return true;
}

static void *serve(void *argument) {
  copy_thread *self = argument;
  while (!self->stopping) {
    if (sem_wait(&self->ordered) == 0 && carry_out_next(self) &&
        __atomic_exchange_n(self->bell, AWAKE, __ATOMIC_SEQ_CST) == ASLEEP)
      futex_wake_all(self->bell);
  }
  return NULL;
}

// thread.post(pid, remoteAddress, view, writes): whether there was room. The caller pins the view.
static napi_value post(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(4);
  if (self->posted - self->reaped == DEPTH)
    return make_boolean(env, false);
  copy_order *order = &self->ring[self->posted % DEPTH];
  if (!read_int(env, argv[0], &order->pid) || !read_size(env, argv[1], &order->remote) ||
      !read_view(env, argv[2], &order->local) || !read_int(env, argv[3], &order->writes))
    return NULL;
  order->outcome = UNFINISHED;
  self->posted++;
  sem_post(&self->ordered);
  return make_boolean(env, true);
}

// thread.help(): makes a copy that the thread has not begun, and returns whether there was one
static napi_value help(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(1);
  return make_boolean(env, carry_out_next(self));
}

// thread.reap(): 0 or an errno for the oldest copy, or undefined if that has not ended
static napi_value reap(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(1);
  int outcome = self->ring[self->reaped % DEPTH].outcome;
  if (self->reaped == self->posted || outcome == UNFINISHED)
    return NULL;
  self->reaped++;
  return make_number(env, outcome);
}

static void release(copy_thread *self) {
  sem_destroy(&self->ordered);
  munmap(self->bell, sizeof *self->bell);
  self->bell = NULL;
}

static void stop(copy_thread *self) {
  self->stopping = true;
  sem_post(&self->ordered);
  pthread_join(self->thread, NULL);
  release(self);
}

// thread.close()
static napi_value close_thread(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(1);
  stop(self);
  return NULL;
}

static void destroy(void *argument) {
  copy_thread *self = argument;
  if (self->bell != NULL)
    stop(self);
  free(self);
}

// The system may refuse the CPUs; the thread then shares its creator's.
static void place(pthread_t thread, span mask) {
  cpu_set_t cpus;
  CPU_ZERO(&cpus);
  if (mask.bytes > 0)
    memcpy(&cpus, mask.data, mask.bytes < sizeof cpus ? mask.bytes : sizeof cpus);
  pthread_setname_np(thread, "tsmpi-copy");
  pthread_setaffinity_np(thread, sizeof cpus, &cpus);
  // A batch thread does not preempt when it wakes, so the call that woke it returns first.
  pthread_setschedparam(thread, SCHED_BATCH, &(struct sched_param){0});
}

// createCopyThread(doorbellFd, cpuMask): { post, help, reap, close }
static napi_value create_copy_thread(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(2);
  int fd;
  span mask;
  if (!read_int(env, argv[0], &fd) || !read_view(env, argv[1], &mask))
    return NULL;
  copy_thread *self = calloc(1, sizeof *self);
  if (self == NULL)
    return throw_errno(env, "calloc");
  if ((self->bell = map_doorbell(env, fd)) == NULL) {
    free(self);
    return NULL;
  }
  sem_init(&self->ordered, 0, 0);
  if ((errno = pthread_create(&self->thread, NULL, serve, self)) != 0) {
    throw_errno(env, "pthread_create");
    release(self);
    free(self);
    return NULL;
  }
  place(self->thread, mask);
  napi_add_env_cleanup_hook(env, destroy, self);

  napi_property_descriptor methods[] = {
      {.utf8name = "post", .method = post, .data = self},
      {.utf8name = "help", .method = help, .data = self},
      {.utf8name = "reap", .method = reap, .data = self},
      {.utf8name = "close", .method = close_thread, .data = self},
  };
  napi_value handle;
  napi_create_object(env, &handle);
  napi_define_properties(env, handle, sizeof methods / sizeof *methods, methods);
  return handle;
}

void export_copy_thread(napi_env env, napi_value exports) {
  export_function(env, exports, "createCopyThread", create_copy_thread);
}
