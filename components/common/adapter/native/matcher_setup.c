// The matcher as JavaScript sees it: making it, attaching peers, its thread, and its end.
#include "matcher_methods.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { MAX_STATIONS = 1 << 16, MAX_SLOTS = 1 << 16, MAX_THREADS = 2 };

typedef struct {
  // First, so that a method can get from it to the whole.
  matcher state;
  matcher_thread threads[MAX_THREADS];
  int thread_count;
  size_t *sequences;
  uint8_t *pool;
} owned_matcher;

static void unmap(void *start, size_t bytes) {
  if (start != NULL)
    munmap(start, bytes);
}

static void detach(const matcher *self, station *peer) {
  if (peer->regions != NULL)
    unmap_region_table(peer->regions);
  unmap(peer->box, mailbox_bytes(self->station_count));
  unmap(peer->bell, sizeof *peer->bell);
}

// matcher.attach(station, regionsFd, mailboxFd, doorbellFd)
static napi_value attach(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(4);
  size_t number;
  int regions_fd, mailbox_fd, bell_fd;
  if (!read_size(env, argv[0], &number) || !read_int(env, argv[1], &regions_fd) ||
      !read_int(env, argv[2], &mailbox_fd) || !read_int(env, argv[3], &bell_fd))
    return NULL;
  if (number >= self->station_count || self->stations[number].regions != NULL)
    return throw_range(env, "there is no such station, or it is attached already");
  station peer = {.regions = attach_region_table(regions_fd),
                  .box = map_sealed(mailbox_fd, mailbox_bytes(self->station_count)),
                  .bell = map_sealed(bell_fd, sizeof *peer.bell)};
  if (peer.regions == NULL || peer.box == NULL || peer.bell == NULL) {
    detach(self, &peer);
    return throw_range(env, "cannot map the station's region table, mailbox and doorbell");
  }
  pthread_mutex_lock(&self->lock);
  self->stations[number] = peer;
  pthread_mutex_unlock(&self->lock);
  return NULL;
}

// matcher.startThread(lingerMicroseconds, cpuMask): the mask has a bit for each CPU
static napi_value start_thread(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(2);
  owned_matcher *whole = (owned_matcher *)self;
  if (whole->thread_count == MAX_THREADS)
    return throw_range(env, "all threads run already");
  matcher_thread *thread = &whole->threads[whole->thread_count];
  span mask;
  if (napi_get_value_double(env, argv[0], &thread->linger_microseconds) != napi_ok)
    return throw_range(env, "expected a number of microseconds");
  if (!read_view(env, argv[1], &mask))
    return NULL;
  cpu_set_t cpus;
  CPU_ZERO(&cpus);
  for (size_t cpu = 0; cpu < CPU_SETSIZE && cpu / 8 < mask.bytes; cpu++) {
    if (mask.data[cpu / 8] >> cpu % 8 & 1)
      CPU_SET(cpu, &cpus);
  }
  thread->served = self;
  if ((errno = start_matcher_thread(thread, &cpus)) != 0)
    return throw_errno(env, "pthread_create");
  whole->thread_count++;
  return NULL;
}

// Also undoes a set-up that failed half way.
static void shut_down(owned_matcher *whole) {
  matcher *self = &whole->state;
  if (self->box == NULL)
    return;
  while (whole->thread_count > 0)
    stop_matcher_thread(&whole->threads[--whole->thread_count]);
  self->box->wants_offers = false;
  for (size_t peer = 0; self->stations != NULL && peer < self->station_count; peer++)
    detach(self, &self->stations[peer]);
  unmap(self->bell, sizeof *self->bell);
  unmap(self->box, mailbox_bytes(self->station_count));
  self->box = NULL;
  free(self->stations);
  free(self->free_slots);
  free(whole->sequences);
  free(whole->pool);
}

// matcher.close()
static napi_value close_matcher(napi_env env, napi_callback_info info) {
  READ_MATCHER_ARGUMENTS(1);
  shut_down((owned_matcher *)self);
  return NULL;
}

static void destroy(void *whole) {
  shut_down(whole);
  free(whole);
}

// A page of the pool costs nothing until a prefetch touches it.
static bool allocate(owned_matcher *whole, size_t slots) {
  matcher *self = &whole->state;
  self->stations = calloc(self->station_count, sizeof *self->stations);
  whole->sequences = calloc(self->station_count * MAX_RECEIVES, sizeof *whole->sequences);
  self->free_slots = calloc(slots + 1, sizeof *self->free_slots);
  whole->pool = slots == 0 ? NULL : calloc(slots, self->slot_bytes);
  if (!self->stations || !whole->sequences || !self->free_slots || (slots > 0 && !whole->pool))
    return false;
  for (size_t receive = 0; receive < MAX_RECEIVES; receive++)
    self->receives[receive].sequences = whole->sequences + receive * self->station_count;
  for (size_t slot = 0; slot < slots; slot++)
    self->free_slots[self->free_slot_count++] = whole->pool + slot * self->slot_bytes;
  return true;
}

// createMatcher(mailboxFd, doorbellFd, ownStation, stations, poolSlots, slotBytes)
static napi_value create_matcher(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(6);
  int mailbox_fd, bell_fd;
  size_t own, stations, slots, slot_bytes;
  if (!read_int(env, argv[0], &mailbox_fd) || !read_int(env, argv[1], &bell_fd) ||
      !read_size(env, argv[2], &own) || !read_size(env, argv[3], &stations) ||
      !read_size(env, argv[4], &slots) || !read_size(env, argv[5], &slot_bytes))
    return NULL;
  if (own >= stations || stations > MAX_STATIONS || slots > MAX_SLOTS)
    return throw_range(env, "the number of a station or of slots is out of range");
  owned_matcher *whole = calloc(1, sizeof *whole);
  if (whole == NULL)
    return throw_errno(env, "calloc");
  matcher *self = &whole->state;
  pthread_mutex_init(&self->lock, NULL);
  self->own_station = own;
  self->station_count = stations;
  self->slot_bytes = slot_bytes;
  if ((self->box = map_sealed(mailbox_fd, mailbox_bytes(stations))) == NULL ||
      (self->bell = map_sealed(bell_fd, sizeof *self->bell)) == NULL) {
    destroy(whole);
    return throw_range(env, "the files hold no mailbox and doorbell");
  }
  if (!allocate(whole, slots)) {
    throw_errno(env, "allocating the prefetch pool");
    destroy(whole);
    return NULL;
  }
  napi_add_env_cleanup_hook(env, destroy, whole);

  napi_property_descriptor members[] = {
      {.utf8name = "attach", .method = attach, .data = self},
      {.utf8name = "startThread", .method = start_thread, .data = self},
      {.utf8name = "close", .method = close_matcher, .data = self},
  };
  napi_value handle;
  napi_create_object(env, &handle);
  napi_define_properties(env, handle, sizeof members / sizeof *members, members);
  define_traffic_methods(env, handle, self);
  return handle;
}

// mailboxBytes(stations)
static napi_value measure_mailbox(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int stations;
  return read_int(env, argv[0], &stations) ? make_number(env, (double)mailbox_bytes(stations))
                                           : NULL;
}

void export_matcher(napi_env env, napi_value exports) {
  export_function(env, exports, "createMatcher", create_matcher);
  export_function(env, exports, "mailboxBytes", measure_mailbox);
}
