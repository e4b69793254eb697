// The methods of a libfabric endpoint. Those that post return 0 or libfabric's error number.
#include "fabric.h"

#ifdef HAS_FABRIC

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

enum { MAY_READ = 1, MAY_WRITE = 2 };
enum { MOST_COMPLETIONS = 16 };

// Neither half fits a double, so JavaScript holds this as four 32-bit words.
typedef struct {
  uint64_t key, base;
} remote_key;

typedef struct {
  int32_t operation, error, bytes;
} completion;

// Declares `self` and `argv`, and refuses a closed endpoint.
#define READ_METHOD(count)                                                                         \
  endpoint *self;                                                                                  \
  napi_value argv[count];                                                                          \
  size_t argc = count;                                                                             \
  napi_get_cb_info(env, info, &argc, argv, NULL, (void **)&self);                                  \
  if (self->ep == NULL)                                                                            \
  return throw_range(env, "the endpoint is closed")

static bool require(napi_env env, bool condition, const char *complaint) {
  if (!condition)
    throw_range(env, complaint);
  return condition;
}

static bool read_index(napi_env env, napi_value value, int count, int *index) {
  return read_int(env, value, index) && require(env, *index < count, "the index is out of range");
}

static bool read_idle(napi_env env, endpoint *self, napi_value value, operation **idle) {
  int index;
  if (!read_index(env, value, OPERATIONS, &index))
    return false;
  *idle = &self->operations[index];
  return require(env, !(*idle)->is_posted, "the operation is still posted");
}

static bool read_room(napi_env env, napi_value view, size_t bytes, span *room) {
  return read_view(env, view, room) && require(env, room->bytes >= bytes, "the view is too short");
}

// Reads two arguments, (at, bytes), as a part of `whole`.
static bool read_part(napi_env env, const napi_value *arguments, span whole, struct iovec *part) {
  size_t at, bytes;
  if (!read_size(env, arguments[0], &at) || !read_size(env, arguments[1], &bytes) ||
      !require(env, bytes > 0 && at <= whole.bytes && bytes <= whole.bytes - at,
               "the range is empty or lies outside the buffer"))
    return false;
  *part = (struct iovec){whole.data + at, bytes};
  return true;
}

static void *descriptor_of(struct fid_mr *region) {
  return region == NULL ? NULL : fi_mr_desc(region);
}

static napi_value report_post(napi_env env, operation *posted, ssize_t status) {
  posted->is_posted = status == 0;
  if (status != 0)
    release_memory(&posted->local);
  return make_number(env, (double)-status);
}

// addPeer(name): its number, or undefined if the provider refuses the name
static napi_value add_peer(napi_env env, napi_callback_info info) {
  READ_METHOD(1);
  span given;
  if (!read_view(env, argv[0], &given) ||
      !require(env, given.bytes > 0 && given.bytes <= NAME_BYTES, "that is no endpoint's name"))
    return NULL;
  // The provider reads as much as its format has, or up to a zero.
  _Alignas(8) char name[NAME_BYTES + 1] = {0};
  memcpy(name, given.data, given.bytes);
  fi_addr_t *peers = realloc(self->peers, (self->peer_count + 1) * sizeof *peers);
  if (peers == NULL)
    return throw_errno(env, "realloc");
  self->peers = peers;
  if (fi_av_insert(self->av, name, 1, &peers[self->peer_count], 0, NULL) != 1)
    return NULL;
  return make_number(env, self->peer_count++);
}

// receive(operation, at, bytes): into that part of the slab, from anyone
static napi_value receive(napi_env env, napi_callback_info info) {
  READ_METHOD(3);
  operation *idle;
  struct iovec part;
  if (!read_idle(env, self, argv[0], &idle) || !read_part(env, argv + 1, self->slab, &part))
    return NULL;
  void *descriptor = descriptor_of(self->slab_region);
  return report_post(
      env, idle, fi_recv(self->ep, part.iov_base, part.iov_len, descriptor, FI_ADDR_UNSPEC, idle));
}

// send(operation, at, bytes, peer, awaitsArrival)
static napi_value send_message(napi_env env, napi_callback_info info) {
  READ_METHOD(5);
  operation *idle;
  struct iovec part;
  int peer;
  bool awaits_arrival = false;
  if (!read_idle(env, self, argv[0], &idle) || !read_part(env, argv + 1, self->slab, &part) ||
      !read_index(env, argv[3], self->peer_count, &peer))
    return NULL;
  napi_get_value_bool(env, argv[4], &awaits_arrival);
  void *descriptor = descriptor_of(self->slab_region);
  struct fi_msg message = {&part, &descriptor, 1, self->peers[peer], idle, 0};
  uint64_t level = awaits_arrival ? FI_TRANSMIT_COMPLETE : FI_INJECT_COMPLETE;
  return report_post(env, idle, fi_sendmsg(self->ep, &message, FI_COMPLETION | level));
}

// copy(operation, at, bytes, peer, local, key, access): between the same ranges of two buffers
static napi_value copy(napi_env env, napi_callback_info info) {
  READ_METHOD(7);
  operation *idle;
  span local, words;
  struct iovec part;
  int peer, access;
  if (!read_idle(env, self, argv[0], &idle) || !read_view(env, argv[4], &local) ||
      !read_part(env, argv + 1, local, &part) ||
      !read_index(env, argv[3], self->peer_count, &peer) ||
      !read_room(env, argv[5], sizeof(remote_key), &words) || !read_int(env, argv[6], &access))
    return NULL;
  if (part.iov_len > self->info->ep_attr->max_msg_size)
    return make_number(env, FI_EMSGSIZE);
  bool writes = access == MAY_WRITE;
  if (self->info->domain_attr->mr_mode & FI_MR_LOCAL) {
    span used = {part.iov_base, part.iov_len};
    int status = register_memory(self, used, writes ? FI_WRITE : FI_READ, &idle->local);
    if (status != 0)
      return make_number(env, -status);
  }
  remote_key key;
  memcpy(&key, words.data, sizeof key);
  uint64_t at = (uint8_t *)part.iov_base - local.data;
  struct fi_rma_iov remote = {key.base + at, part.iov_len, key.key};
  void *descriptor = descriptor_of(idle->local);
  struct fi_msg_rma message = {&part, &descriptor, 1, self->peers[peer], &remote, 1, idle, 0};
  // The word that a write is done may take another path, so the bytes must be in place by then.
  return report_post(env, idle,
                     writes ? fi_writemsg(self->ep, &message, FI_COMPLETION | FI_DELIVERY_COMPLETE)
                            : fi_readmsg(self->ep, &message, FI_COMPLETION));
}

// register(view, access, key): fills `key` and returns the region's number, or undefined
static napi_value register_view(napi_env env, napi_callback_info info) {
  READ_METHOD(3);
  span memory, words;
  int access, index = 0;
  if (!read_view(env, argv[0], &memory) || !read_int(env, argv[1], &access) ||
      !read_room(env, argv[2], sizeof(remote_key), &words))
    return NULL;
  while (index < REGIONS && self->regions[index] != NULL)
    index++;
  uint64_t rights =
      (access & MAY_READ ? FI_REMOTE_READ : 0) | (access & MAY_WRITE ? FI_REMOTE_WRITE : 0);
  if (index == REGIONS || memory.bytes == 0 ||
      register_memory(self, memory, rights, &self->regions[index]) != 0)
    return NULL;
  bool is_by_address = self->info->domain_attr->mr_mode & FI_MR_VIRT_ADDR;
  remote_key key = {fi_mr_key(self->regions[index]), is_by_address ? (uintptr_t)memory.data : 0};
  if (key.key == FI_KEY_NOTAVAIL) {
    release_memory(&self->regions[index]);
    return NULL;
  }
  memcpy(words.data, &key, sizeof key);
  return make_number(env, index);
}

// deregister(region): whether it is closed
static napi_value deregister(napi_env env, napi_callback_info info) {
  READ_METHOD(1);
  int index;
  if (!read_index(env, argv[0], REGIONS, &index))
    return NULL;
  return make_boolean(env, release_memory(&self->regions[index]));
}

// An error may belong to no operation of ours, as when a peer's access was refused.
static completion finish(endpoint *self, void *context, int error, size_t bytes) {
  size_t index = ((uintptr_t)context - (uintptr_t)self->operations) / sizeof(operation);
  if (index >= OPERATIONS || !self->operations[index].is_posted)
    return (completion){-1, error, 0};
  self->operations[index].is_posted = false;
  release_memory(&self->operations[index].local);
  return (completion){(int32_t)index, error, (int32_t)bytes};
}

// poll(completions): drives the provider, fills in triples of words, and returns how many
static napi_value poll_queue(napi_env env, napi_callback_info info) {
  READ_METHOD(1);
  completion done[MOST_COMPLETIONS];
  struct fi_cq_msg_entry entries[MOST_COMPLETIONS];
  span room;
  if (!read_room(env, argv[0], sizeof done, &room))
    return NULL;
  ssize_t count = fi_cq_read(self->cq, entries, MOST_COMPLETIONS);
  for (ssize_t index = 0; index < count; index++)
    done[index] = finish(self, entries[index].op_context, 0, entries[index].len);
  if (count == -FI_EAVAIL) {
    struct fi_cq_err_entry failure = {0};
    if ((count = fi_cq_readerr(self->cq, &failure, 0)) > 0)
      done[0] = finish(self, failure.op_context, failure.err ? abs(failure.err) : FI_EOTHER, 0);
    // The queue is dead, and would repeat this for ever.
    if (count > 0 && done[0].error == FI_EOVERRUN)
      count = -FI_EOVERRUN;
  }
  if (count == -FI_EAGAIN || count == -FI_EINTR)
    return make_number(env, 0);
  if (count < 0) {
    char message[160];
    snprintf(message, sizeof message, "libfabric's completion queue has failed: %s",
             fabric_error_text((int)-count));
    napi_throw_error(env, NULL, message);
    return NULL;
  }
  memcpy(room.data, done, count * sizeof *done);
  return make_number(env, (double)count);
}

// tryWait(): whether `waitFd` will become readable at the next event
static napi_value try_wait(napi_env env, napi_callback_info info) {
  READ_METHOD(1);
  struct fid *queue = &self->cq->fid;
  return make_boolean(env, self->wait_fd >= 0 && fi_trywait(self->fabric, &queue, 1) == 0);
}

// describe(error)
static napi_value describe(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int error;
  napi_value text = NULL;
  if (read_int(env, argv[0], &error))
    napi_create_string_utf8(env, fabric_error_text(error), NAPI_AUTO_LENGTH, &text);
  return text;
}

// close()
static napi_value close_endpoint(napi_env env, napi_callback_info info) {
  endpoint *self;
  napi_get_cb_info(env, info, NULL, NULL, NULL, (void **)&self);
  shut_endpoint(self);
  return NULL;
}

static void release(void *argument) {
  endpoint *self = argument;
  shut_endpoint(self);
  munmap(self->slab.data, self->slab.bytes);
  free(self->peers);
  free(self);
}

static bool read_text(napi_env env, napi_value value, char *text, size_t room) {
  size_t length;
  return require(env,
                 napi_get_value_string_utf8(env, value, NULL, 0, &length) == napi_ok &&
                     length < room &&
                     napi_get_value_string_utf8(env, value, text, room, NULL) == napi_ok,
                 "expected a short string");
}

static napi_value host_in(napi_env env, const endpoint *self, const char *name) {
  uint32_t format = self->info->addr_format;
  bool is_socket = format == FI_SOCKADDR || format == FI_SOCKADDR_IN || format == FI_SOCKADDR_IN6;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
  memcpy(&v4, name, sizeof v4);
  memcpy(&v6, name, sizeof v6);
  char text[INET6_ADDRSTRLEN] = "";
  if (is_socket && v4.sin_family == AF_INET && v4.sin_addr.s_addr != INADDR_ANY)
    inet_ntop(AF_INET, &v4.sin_addr, text, sizeof text);
  else if (is_socket && v6.sin6_family == AF_INET6 && !IN6_IS_ADDR_UNSPECIFIED(&v6.sin6_addr) &&
           !IN6_IS_ADDR_LINKLOCAL(&v6.sin6_addr))
    inet_ntop(AF_INET6, &v6.sin6_addr, text, sizeof text);
  napi_value host;
  napi_create_string_utf8(env, text, NAPI_AUTO_LENGTH, &host);
  return host;
}

static napi_value make_handle(napi_env env, endpoint *self, const char *name, size_t name_bytes) {
  napi_value handle, name_value;
  napi_create_buffer_copy(env, name_bytes, name, NULL, &name_value);
  napi_property_descriptor members[] = {
      {.utf8name = "name", .value = name_value},
      {.utf8name = "host", .value = host_in(env, self, name)},
      {.utf8name = "waitFd", .value = make_number(env, self->wait_fd)},
      {.utf8name = "addPeer", .method = add_peer, .data = self},
      {.utf8name = "receive", .method = receive, .data = self},
      {.utf8name = "send", .method = send_message, .data = self},
      {.utf8name = "copy", .method = copy, .data = self},
      {.utf8name = "register", .method = register_view, .data = self},
      {.utf8name = "deregister", .method = deregister, .data = self},
      {.utf8name = "poll", .method = poll_queue, .data = self},
      {.utf8name = "tryWait", .method = try_wait, .data = self},
      {.utf8name = "describe", .method = describe},
      {.utf8name = "close", .method = close_endpoint, .data = self},
  };
  napi_create_object(env, &handle);
  napi_define_properties(env, handle, sizeof members / sizeof *members, members);
  return handle;
}

// A mapping of its own, so that the provider does not depend on the life of a JavaScript object.
static bool map_slab(napi_env env, napi_value file, napi_value bytes, span *slab) {
  int fd;
  struct stat status;
  if (!read_int(env, file, &fd) || !read_size(env, bytes, &slab->bytes) ||
      !require(env, fstat(fd, &status) == 0 && slab->bytes <= (size_t)status.st_size,
               "the slab lies outside the file"))
    return false;
  slab->data = mmap(NULL, slab->bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  return require(env, slab->data != MAP_FAILED, "the slab cannot be mapped");
}

// openFabric(library, provider, host, domain, slabFd, slabBytes)
static napi_value open_fabric(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(6);
  endpoint_choice choice;
  span slab;
  if (!read_text(env, argv[0], choice.library, sizeof choice.library) ||
      !read_text(env, argv[1], choice.provider, sizeof choice.provider) ||
      !require(env, choice.provider[0] != 0, "the provider has no name") ||
      !read_text(env, argv[2], choice.host, sizeof choice.host) ||
      !read_text(env, argv[3], choice.domain, sizeof choice.domain) ||
      !map_slab(env, argv[4], argv[5], &slab))
    return NULL;
  endpoint *self = calloc(1, sizeof *self);
  if (self == NULL) {
    munmap(slab.data, slab.bytes);
    return throw_errno(env, "calloc");
  }
  self->slab = slab;
  self->wait_fd = -1;
  char name[NAME_BYTES] = {0};
  size_t name_bytes = sizeof name;
  if (!open_endpoint(env, self, &choice) ||
      !require(env, fi_getname(&self->ep->fid, name, &name_bytes) == 0, "fi_getname failed")) {
    release(self);
    return NULL;
  }
  napi_add_env_cleanup_hook(env, release, self);
  return make_handle(env, self, name, name_bytes);
}

NAPI_MODULE_INIT() {
  export_function(env, exports, "openFabric", open_fabric);
  return exports;
}

#else

NAPI_MODULE_INIT() {
  (void)env;
  return exports;
}

#endif
