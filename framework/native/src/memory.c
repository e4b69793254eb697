// Anonymous shared files, their mappings, and copies between views.
#include "addon.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

// createMemoryFile(bytes): fd
static napi_value create_memory_file(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  size_t bytes;
  if (!read_size(env, argv[0], &bytes))
    return NULL;
  int fd = memfd_create("tsmpi", MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (fd < 0)
    return throw_errno(env, "memfd_create");
  // A file that cannot shrink cannot turn a peer's load into SIGBUS.
  if (fchmod(fd, 0600) != 0 || ftruncate(fd, (off_t)bytes) != 0 ||
      fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK) != 0) {
    throw_errno(env, "sizing a memfd");
    close(fd);
    return NULL;
  }
  return make_number(env, fd);
}

// closeMemoryFile(fd). In a worker, Node's own close warns of a descriptor that it did not open.
static napi_value close_memory_file(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  int fd;
  if (read_int(env, argv[0], &fd) && (fcntl(fd, F_GET_SEALS) < 0 || close(fd) != 0))
    return throw_errno(env, "closing a memfd");
  return NULL;
}

static void unmap(napi_env env, void *address, void *bytes) {
  (void)env;
  munmap(address, (size_t)bytes);
}

// Reads three arguments: (fd, offset, bytes).
static bool read_file_range(napi_env env, const napi_value *arguments, int *fd, size_t *offset,
                            size_t *bytes) {
  struct stat file;
  if (!read_int(env, arguments[0], fd) || !read_size(env, arguments[1], offset) ||
      !read_size(env, arguments[2], bytes))
    return false;
  if (fstat(*fd, &file) == 0 && *offset + *bytes <= (size_t)file.st_size)
    return true;
  throw_range(env, "the range lies outside the file");
  return false;
}

bool map_range(napi_env env, const napi_value *arguments, int flags, span *mapped) {
  int fd;
  size_t offset;
  if (!read_file_range(env, arguments, &fd, &offset, &mapped->bytes))
    return false;
  mapped->data =
      mmap(NULL, mapped->bytes, PROT_READ | PROT_WRITE, MAP_SHARED | flags, fd, (off_t)offset);
  if (mapped->data == MAP_FAILED)
    throw_errno(env, "mmap");
  return mapped->data != MAP_FAILED;
}

// mapFile(fd, offset, bytes): an ArrayBuffer, unmapped by the event loop once it is collected
static napi_value map_file(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(3);
  span mapped;
  napi_value buffer;
  if (!map_range(env, argv, 0, &mapped))
    return NULL;
  if (napi_create_external_arraybuffer(env, mapped.data, mapped.bytes, unmap, (void *)mapped.bytes,
                                       &buffer) != napi_ok)
    return throw_range(env, "the mapping is too large for an ArrayBuffer");
  return buffer;
}

static napi_value allocate_range(napi_env env, napi_callback_info info, int mode) {
  READ_ARGUMENTS(3);
  int fd;
  size_t offset, bytes;
  if (!read_file_range(env, argv, &fd, &offset, &bytes))
    return NULL;
  // A stale descriptor may by now be one of the program's own files.
  if (fcntl(fd, F_GET_SEALS) < 0)
    return throw_range(env, "the file is not shared memory");
  while (fallocate(fd, mode | FALLOC_FL_KEEP_SIZE, (off_t)offset, (off_t)bytes) != 0) {
    if (errno != EINTR)
      return throw_errno(env, "fallocate");
  }
  return NULL;
}

// commitRange(fd, offset, bytes): takes the pages now, so that touching them cannot fail
static napi_value commit_range(napi_env env, napi_callback_info info) {
  return allocate_range(env, info, 0);
}

// discardRange(fd, offset, bytes): zeroes the range and gives its whole pages back
static napi_value discard_range(napi_env env, napi_callback_info info) {
  return allocate_range(env, info, FALLOC_FL_PUNCH_HOLE);
}

// prefault(view): writes to each of its pages, and changes no byte. Asking the kernel to map them
// would leave a hypervisor's faults, which are the dearer ones.
static napi_value prefault(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(1);
  span whole;
  if (!read_view(env, argv[0], &whole))
    return NULL;
  for (size_t at = 0, page = sysconf(_SC_PAGESIZE); at < whole.bytes; at += page)
    __atomic_fetch_add(whole.data + at, 0, __ATOMIC_RELAXED);
  return NULL;
}

// copy(target, targetOffset, source, sourceOffset, bytes)
static napi_value copy(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(5);
  size_t bytes;
  uint8_t *target, *source;
  if (read_size(env, argv[4], &bytes) && read_range(env, argv[0], argv[1], bytes, &target) &&
      read_range(env, argv[2], argv[3], bytes, &source) && bytes > 0)
    memmove(target, source, bytes);
  return NULL;
}

// update(target, targetOffset, source, sourceOffset, bytes): a copy, unless the two are equal
// already. A store would take the line out of the cache of every core that reads the target.
static napi_value update(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS(5);
  size_t bytes;
  uint8_t *target, *source;
  if (read_size(env, argv[4], &bytes) && read_range(env, argv[0], argv[1], bytes, &target) &&
      read_range(env, argv[2], argv[3], bytes, &source) && bytes > 0 &&
      memcmp(target, source, bytes) != 0)
    memmove(target, source, bytes);
  return NULL;
}

// pageSize(): bytes
static napi_value page_size(napi_env env, napi_callback_info info) {
  (void)info;
  return make_number(env, (double)sysconf(_SC_PAGESIZE));
}

void export_memory(napi_env env, napi_value exports) {
  export_function(env, exports, "createMemoryFile", create_memory_file);
  export_function(env, exports, "closeMemoryFile", close_memory_file);
  export_function(env, exports, "mapFile", map_file);
  export_function(env, exports, "commitRange", commit_range);
  export_function(env, exports, "discardRange", discard_range);
  export_function(env, exports, "prefault", prefault);
  export_function(env, exports, "copy", copy);
  export_function(env, exports, "update", update);
  export_function(env, exports, "pageSize", page_size);
}
