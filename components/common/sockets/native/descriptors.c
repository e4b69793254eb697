// An epoll set that the progress loop polls. A rank cannot sleep on it and on its doorbell at once,
// so while the rank sleeps a thread waits on the set and rings the bell.
#include "futex.h"
#include "tsmpi.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/timerfd.h>

enum { AWAKE = 0, ASLEEP = 1 };
enum { READABLE = 1, WRITABLE = 2, FLAG_BITS = 2 };
// Stands for the timer among the ready descriptors.
enum { TICK = -1 };
enum { MOST_EVENTS = 64 };

typedef struct {
  int epoll, timer, stop;
  int32_t *bell;
  sem_t wanted;
  atomic_bool armed;
  bool is_running;
  pthread_t thread;
} descriptor_set;

static void *ring_when_ready(void *argument) {
  descriptor_set *self = argument;
  struct pollfd sources[] = {{.fd = self->stop, .events = POLLIN},
                             {.fd = self->epoll, .events = POLLIN}};
  for (;;) {
    while (sem_wait(&self->wanted) != 0) {
    }
    while (poll(sources, 2, -1) < 0) {
    }
    if (sources[0].revents != 0)
      return NULL;
    // The rank announces its sleep and then arms, so it either arms anew or is seen asleep here.
    atomic_store(&self->armed, false);
    if (__atomic_exchange_n(self->bell, AWAKE, __ATOMIC_SEQ_CST) == ASLEEP)
      futex_wake_all(self->bell);
  }
}

static void shut(descriptor_set *self) {
  if (self->is_running) {
    eventfd_write(self->stop, 1);
    sem_post(&self->wanted);
    pthread_join(self->thread, NULL);
    self->is_running = false;
  }
  close(self->epoll);
  close(self->timer);
  close(self->stop);
  self->epoll = self->timer = self->stop = -1;
}

static void release(void *argument) {
  descriptor_set *self = argument;
  shut(self);
  if (self->bell != MAP_FAILED)
    munmap(self->bell, sizeof *self->bell);
  sem_destroy(&self->wanted);
  free(self);
}

// Declares `self` and `argv`.
#define READ_METHOD(count)                                                                         \
  descriptor_set *self;                                                                            \
  napi_value argv[count];                                                                          \
  size_t argc = count;                                                                             \
  napi_get_cb_info(env, info, &argc, argv, NULL, (void **)&self)

// set.watch(fd, interest): adds or changes a descriptor; an interest of 0 removes it
static napi_value watch(napi_env env, napi_callback_info info) {
  READ_METHOD(2);
  int fd, interest;
  if (!read_int(env, argv[0], &fd) || !read_int(env, argv[1], &interest))
    return NULL;
  struct epoll_event event = {
      .events = (interest & READABLE ? EPOLLIN : 0) | (interest & WRITABLE ? EPOLLOUT : 0),
      .data.fd = fd,
  };
  if (interest == 0)
    epoll_ctl(self->epoll, EPOLL_CTL_DEL, fd, NULL);
  else if (epoll_ctl(self->epoll, EPOLL_CTL_MOD, fd, &event) != 0 &&
           epoll_ctl(self->epoll, EPOLL_CTL_ADD, fd, &event) != 0)
    return throw_errno(env, "epoll_ctl");
  return NULL;
}

// set.tickEvery(milliseconds)
static napi_value tick_every(napi_env env, napi_callback_info info) {
  READ_METHOD(1);
  int milliseconds;
  if (!read_int(env, argv[0], &milliseconds))
    return NULL;
  struct timespec period = {milliseconds / 1000, milliseconds % 1000 * 1000000L};
  if (timerfd_settime(self->timer, 0, &(struct itimerspec){period, period}, NULL) != 0)
    return throw_errno(env, "timerfd_settime");
  return NULL;
}

static int32_t describe(descriptor_set *self, struct epoll_event event) {
  uint64_t ticks;
  if (event.data.fd == self->timer) {
    ssize_t ignored = read(self->timer, &ticks, sizeof ticks);
    (void)ignored;
    return TICK;
  }
  // The next read or write reports a failure.
  bool has_failed = event.events & (EPOLLERR | EPOLLHUP);
  return event.data.fd << FLAG_BITS | (has_failed || event.events & EPOLLIN ? READABLE : 0) |
         (has_failed || event.events & EPOLLOUT ? WRITABLE : 0);
}

// set.poll(ready, milliseconds): fills `ready`, and returns with how many
static napi_value poll_set(napi_env env, napi_callback_info info) {
  READ_METHOD(2);
  int milliseconds;
  if (!read_int(env, argv[1], &milliseconds))
    return NULL;
  struct epoll_event events[MOST_EVENTS];
  int count = epoll_wait(self->epoll, events, MOST_EVENTS, milliseconds);
  if (count > 0) {
    span ready;
    if (!read_view(env, argv[0], &ready))
      return NULL;
    if (ready.bytes < count * sizeof(int32_t))
      return throw_range(env, "no room for the ready descriptors");
    int32_t entries[MOST_EVENTS];
    for (int index = 0; index < count; index++)
      entries[index] = describe(self, events[index]);
    memcpy(ready.data, entries, count * sizeof *entries);
  }
  return make_number(env, count < 0 ? 0 : count);
}

// set.arm(): rings the bell once, when a descriptor is ready
static napi_value arm(napi_env env, napi_callback_info info) {
  READ_METHOD(1);
  if (self->is_running && !atomic_exchange(&self->armed, true))
    sem_post(&self->wanted);
  return NULL;
}

// set.close()
static napi_value close_set(napi_env env, napi_callback_info info) {
  READ_METHOD(1);
  shut(self);
  return NULL;
}

static bool open_set(descriptor_set *self, int doorbell) {
  sem_init(&self->wanted, 0, 0);
  self->bell = mmap(NULL, sizeof *self->bell, PROT_READ | PROT_WRITE, MAP_SHARED, doorbell, 0);
  self->epoll = epoll_create1(EPOLL_CLOEXEC);
  self->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
  self->stop = eventfd(0, EFD_CLOEXEC);
  struct epoll_event tick = {.events = EPOLLIN, .data.fd = self->timer};
  if (self->bell == MAP_FAILED || self->epoll < 0 || self->timer < 0 || self->stop < 0 ||
      epoll_ctl(self->epoll, EPOLL_CTL_ADD, self->timer, &tick) != 0)
    return false;
  errno = pthread_create(&self->thread, NULL, ring_when_ready, self);
  return self->is_running = errno == 0;
}

// createDescriptorSet(doorbellFd): { watch, tickEvery, poll, arm, close }
static napi_value create_descriptor_set(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int doorbell;
  if (!read_int(env, argv[0], &doorbell))
    return NULL;
  descriptor_set *self = calloc(1, sizeof *self);
  if (self == NULL)
    return throw_errno(env, "calloc");
  if (!open_set(self, doorbell)) {
    throw_errno(env, "making an epoll set");
    release(self);
    return NULL;
  }
  napi_add_env_cleanup_hook(env, release, self);

  napi_property_descriptor methods[] = {
      {.utf8name = "watch", .method = watch, .data = self},
      {.utf8name = "tickEvery", .method = tick_every, .data = self},
      {.utf8name = "poll", .method = poll_set, .data = self},
      {.utf8name = "arm", .method = arm, .data = self},
      {.utf8name = "close", .method = close_set, .data = self},
  };
  napi_value handle;
  napi_create_object(env, &handle);
  napi_define_properties(env, handle, sizeof methods / sizeof *methods, methods);
  return handle;
}

void export_descriptors(napi_env env, napi_value exports) {
  export_function(env, exports, "createDescriptorSet", create_descriptor_set);
}
