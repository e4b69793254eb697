// ArrayBuffers over shared memory, whose memory returns as soon as V8 collects them. Node-API's
// finalizers wait for the event loop, which a computing rank never visits.
#include "stores.h"

#include <algorithm>
#include <climits>
#include <cstring>
#include <fcntl.h>
#include <mutex>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <unordered_map>
#include <vector>

namespace {

// A block that several ranks hold is preceded by a line that counts them, plus one.
constexpr size_t HEADER_BYTES = 64;
// From here on, zeroing a block gives its pages back to the system.
constexpr size_t DISCARD_BYTES = 64 * 1024;

// A mapping of the heap's bytes from `from` on, which ends with the last block in it.
struct Extent {
  char *start;
  size_t from, bytes;

  ~Extent() {
    munmap(start, bytes);
  }
};

// Only what holds a block is mapped: the rest would take address space, and fill a core dump.
// Blocks keep this alive, since V8 may free them on any thread and after the rank has ended.
struct Heap {
  size_t fd, offset, bytes, granule_bytes;
  // Blocks that lie within one granule share its mapping.
  std::unordered_map<size_t, std::weak_ptr<Extent>> granules;
  std::mutex lock;
  std::vector<size_t> collected;
};

struct Blocks {
  std::vector<std::shared_ptr<Heap>> heaps;
};

struct Block {
  std::shared_ptr<Heap> heap;
  std::shared_ptr<Extent> extent;
  size_t at;
  bool is_shared;
};

size_t page_bytes() {
  return static_cast<size_t>(sysconf(_SC_PAGESIZE));
}

char *map_range(const Call &call, size_t fd, size_t offset, size_t bytes) {
  struct stat file;
  // Only a memory file has seals. A stale descriptor may by now be one of the program's own files.
  if (fd > INT_MAX || fcntl(fd, F_GET_SEALS) < 0 || fstat(fd, &file) != 0 ||
      offset + bytes > size_t(file.st_size)) {
    throw_error(call, "the range lies outside the file");
    return nullptr;
  }
  void *start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
  if (start != MAP_FAILED)
    return static_cast<char *>(start);
  throw_error(call, strerror(errno));
  return nullptr;
}

std::shared_ptr<Extent> map_extent(const Call &call, const Heap &heap, size_t from, size_t to) {
  char *start = map_range(call, heap.fd, heap.offset + from, to - from);
  return std::shared_ptr<Extent>(start ? new Extent{start, from, to - from} : nullptr);
}

std::shared_ptr<Extent> extent_for(const Call &call, Heap &heap, size_t from, size_t to) {
  size_t first = from - from % heap.granule_bytes;
  size_t end = std::min(first + heap.granule_bytes, heap.bytes);
  if (to > end)
    return map_extent(call, heap, from - from % page_bytes(), to);
  std::shared_ptr<Extent> extent = heap.granules[first].lock();
  if (!extent)
    heap.granules[first] = extent = map_extent(call, heap, first, end);
  return extent;
}

void unmap(void *start, size_t bytes, void *) {
  munmap(start, bytes);
}

// mapFile(fd, offset, bytes): an ArrayBuffer, unmapped when it is collected
void map_file(const Call &call) {
  size_t fd, offset, bytes;
  if (!read_size(call, 0, &fd) || !read_size(call, 1, &offset) || !read_size(call, 2, &bytes))
    return;
  if (char *start = map_range(call, fd, offset, bytes))
    give_buffer(call, start, bytes, unmap, nullptr);
}

// openHeap(fd, offset, bytes, granuleBytes): the number of a part of a file from which `carve` cuts
void open_heap(const Call &call) {
  auto heap = std::make_shared<Heap>();
  if (!read_size(call, 0, &heap->fd) || !read_size(call, 1, &heap->offset) ||
      !read_size(call, 2, &heap->bytes) || !read_size(call, 3, &heap->granule_bytes))
    return;
  if (heap->granule_bytes == 0 || heap->granule_bytes % page_bytes() != 0)
    return throw_error(call, "a granule is made of whole pages");
  auto &heaps = Exporter<Blocks>::state_of(call).heaps;
  call.GetReturnValue().Set(static_cast<uint32_t>(heaps.size()));
  heaps.push_back(heap);
}

std::shared_ptr<Heap> read_heap(const Call &call) {
  auto &heaps = Exporter<Blocks>::state_of(call).heaps;
  size_t number;
  if (!read_size(call, 0, &number))
    return nullptr;
  if (number < heaps.size())
    return heaps[number];
  throw_error(call, "no such heap");
  return nullptr;
}

void zero(char *start, size_t bytes) {
  size_t page = page_bytes();
  size_t head = -reinterpret_cast<uintptr_t>(start) % page;
  size_t whole = bytes < DISCARD_BYTES + head ? 0 : (bytes - head) / page * page;
  if (whole == 0 || madvise(start + head, whole, MADV_REMOVE) != 0) {
    memset(start, 0, bytes);
    return;
  }
  memset(start, 0, head);
  memset(start + head + whole, 0, bytes - head - whole);
}

// Free memory is zero. The last rank to let go of a shared block zeroes it, and then its count.
void free_block(void *data, size_t bytes, void *owned) {
  std::unique_ptr<Block> block(static_cast<Block *>(owned));
  char *start = static_cast<char *>(data);
  if (!block->is_shared) {
    zero(start, bytes);
  } else if (auto *holders = reinterpret_cast<int32_t *>(start - HEADER_BYTES);
             __atomic_sub_fetch(holders, 1, __ATOMIC_ACQ_REL) == 1) {
    zero(start, bytes);
    __atomic_store_n(holders, 0, __ATOMIC_RELEASE);
  }
  std::lock_guard<std::mutex> guard(block->heap->lock);
  block->heap->collected.push_back(block->at);
}

// carve(heap, at, bytes, shared): an ArrayBuffer over that part of the heap
void carve(const Call &call) {
  std::shared_ptr<Heap> heap = read_heap(call);
  size_t at, bytes;
  bool is_shared = call[3]->IsTrue();
  if (!heap || !read_size(call, 1, &at) || !read_size(call, 2, &bytes))
    return;
  if (bytes == 0 || at + bytes > heap->bytes || at % HEADER_BYTES != 0 || (is_shared && at == 0))
    return throw_error(call, "the range is no block of the heap");
  if (auto extent = extent_for(call, *heap, is_shared ? at - HEADER_BYTES : at, at + bytes)) {
    char *start = extent->start + (at - extent->from);
    give_buffer(call, start, bytes, free_block, new Block{heap, extent, at, is_shared});
  }
}

// takeCollected(heap): where each block began that has been collected since the last call
void take_collected(const Call &call) {
  std::vector<size_t> collected;
  if (std::shared_ptr<Heap> heap = read_heap(call)) {
    std::lock_guard<std::mutex> guard(heap->lock);
    collected.swap(heap->collected);
  }
  std::vector<v8::Local<v8::Value>> numbers;
  for (size_t at : collected)
    numbers.push_back(v8::Number::New(call.GetIsolate(), static_cast<double>(at)));
  call.GetReturnValue().Set(v8::Array::New(call.GetIsolate(), numbers.data(), numbers.size()));
}

// collectGarbage(): returns once every unreachable buffer has been freed
void collect_garbage(const Call &call) {
  call.GetIsolate()->LowMemoryNotification();
}

} // namespace

bool is_mapping_deleter(uintptr_t function) {
  return function == reinterpret_cast<uintptr_t>(free_block) ||
         function == reinterpret_cast<uintptr_t>(unmap);
}

void export_blocks(v8::Local<v8::Context> context, v8::Local<v8::Object> exports) {
  Exporter<Blocks> exporter(context, exports);
  exporter.add("mapFile", map_file);
  exporter.add("openHeap", open_heap);
  exporter.add("carve", carve);
  exporter.add("takeCollected", take_collected);
  exporter.add("collectGarbage", collect_garbage);
}
