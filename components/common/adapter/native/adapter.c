// The embedded adapter as JavaScript sees it: one rank's region table and work queue.
#include "mailbox.h"
#include "tsmpi.h"
#include "work_queue.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct {
  // NULL once the adapter is closed.
  region_table *regions;
  int regions_fd;
  const region_table **peers;
  size_t peer_count;
  work_queue queue;
} adapter;

// Declares `argv` and `self`, and leaves the method if the adapter is closed.
#define READ_METHOD_ARGUMENTS(count)                                                               \
  napi_value argv[count];                                                                          \
  size_t argc = count;                                                                             \
  adapter *self;                                                                                   \
  napi_get_cb_info(env, info, &argc, argv, NULL, (void **)&self);                                  \
  if (self->regions == NULL)                                                                       \
  return throw_range(env, "the adapter is closed")

static bool read_key(napi_env env, const napi_value *words, region_key *key) {
  return read_size(env, words[0], &key->slot) && read_size(env, words[1], &key->serial);
}

// adapter.register(view, access): [slot, serial], or undefined if the table is full
static napi_value register_region(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(2);
  span whole;
  int access;
  region_key key;
  napi_value words;
  // Defined and not assigned, so that no setter on a prototype runs in the midst of this call.
  napi_property_descriptor fields[] = {{.utf8name = "0", .attributes = napi_default_jsproperty},
                                       {.utf8name = "1", .attributes = napi_default_jsproperty}};
  if (!read_view(env, argv[0], &whole) || !read_int(env, argv[1], &access) ||
      napi_create_array(env, &words) != napi_ok ||
      !add_region(self->regions, whole.data, whole.bytes, access, &key))
    return NULL;
  fields[0].value = make_number(env, (double)key.slot);
  fields[1].value = make_number(env, (double)key.serial);
  napi_define_properties(env, words, 2, fields);
  return words;
}

// adapter.deregister(slot, serial)
static napi_value deregister_region(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(2);
  region_key key;
  if (read_key(env, argv, &key) && !remove_region(self->regions, key))
    throw_range(env, "no region has this key");
  return NULL;
}

// adapter.attach(regionsFd): the number by which to post work for that table's owner
static napi_value attach(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(1);
  int fd;
  if (!read_int(env, argv[0], &fd))
    return NULL;
  const region_table **peers = realloc(self->peers, (self->peer_count + 1) * sizeof *peers);
  if (peers == NULL)
    return throw_errno(env, "realloc");
  self->peers = peers;
  if ((peers[self->peer_count] = attach_region_table(fd)) == NULL)
    return throw_errno(env, "mapping a region table");
  return make_number(env, (double)self->peer_count++);
}

// adapter.post(peer, slot, serial, access, view, from, bytes): whether the queue took it
static napi_value post(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(7);
  size_t peer;
  work request = {0};
  if (!read_size(env, argv[0], &peer) || !read_key(env, argv + 1, &request.key) ||
      !read_int(env, argv[3], &request.access) || !read_size(env, argv[5], &request.from) ||
      !read_size(env, argv[6], &request.bytes) ||
      !read_range(env, argv[4], argv[5], request.bytes, &request.local))
    return NULL;
  if (peer >= self->peer_count)
    return throw_range(env, "no such peer is attached");
  if (request.access != REMOTE_READ && request.access != REMOTE_WRITE)
    return throw_range(env, "work either reads or writes");
  request.peer = self->peers[peer];
  return make_boolean(env, post_work(&self->queue, request));
}

// adapter.reap(): the status of the oldest work, or undefined if that is not complete
static napi_value reap(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(1);
  work_status status;
  return reap_work(&self->queue, &status) ? make_number(env, status) : NULL;
}

static void shut_down(adapter *self) {
  if (self->regions == NULL)
    return;
  stop_work(&self->queue);
  remove_all_regions(self->regions);
  unmap_region_table(self->regions);
  self->regions = NULL;
  close(self->regions_fd);
  for (size_t peer = 0; peer < self->peer_count; peer++)
    unmap_region_table(self->peers[peer]);
  free(self->peers);
  munmap(self->queue.bell, sizeof *self->queue.bell);
}

// adapter.close(): ends the thread and withdraws every key
static napi_value close_adapter(napi_env env, napi_callback_info info) {
  READ_METHOD_ARGUMENTS(1);
  shut_down(self);
  return NULL;
}

static void destroy(void *self) {
  shut_down(self);
  free(self);
}

// createAdapter(doorbellFd): { regionsFd, depth, register, deregister, attach, post, reap, close }
static napi_value create_adapter(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int fd;
  if (!read_int(env, argv[0], &fd))
    return NULL;
  int32_t *bell = map_sealed(fd, sizeof *bell);
  if (bell == NULL)
    return throw_range(env, "the file holds no doorbell");
  adapter *self = calloc(1, sizeof *self);
  if (self == NULL || (self->regions = create_region_table(&self->regions_fd)) == NULL) {
    throw_errno(env, "making a sealed region table");
    munmap(bell, sizeof *bell);
    free(self);
    return NULL;
  }
  self->queue.bell = bell;
  napi_add_env_cleanup_hook(env, destroy, self);

  napi_property_descriptor members[] = {
      {.utf8name = "regionsFd", .value = make_number(env, self->regions_fd)},
      {.utf8name = "depth", .value = make_number(env, QUEUE_DEPTH)},
      {.utf8name = "register", .method = register_region, .data = self},
      {.utf8name = "deregister", .method = deregister_region, .data = self},
      {.utf8name = "attach", .method = attach, .data = self},
      {.utf8name = "post", .method = post, .data = self},
      {.utf8name = "reap", .method = reap, .data = self},
      {.utf8name = "close", .method = close_adapter, .data = self},
  };
  napi_value handle;
  napi_create_object(env, &handle);
  napi_define_properties(env, handle, sizeof members / sizeof *members, members);
  return handle;
}

void export_matcher(napi_env env, napi_value exports);

NAPI_MODULE_INIT() {
  export_function(env, exports, "createAdapter", create_adapter);
  export_matcher(env, exports);
  return exports;
}
