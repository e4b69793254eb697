// ArrayBuffers over shared memory, whose memory returns as soon as V8 collects them. Node-API's
// finalizers wait for the event loop, which a computing rank never visits.
#include "stores.h"

#include <climits>
#include <cstring>
#include <memory>
#include <mutex>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <vector>

namespace {

// A block that several ranks hold is preceded by a line that counts them, plus one.
constexpr size_t HEADER_BYTES = 64;
// From here on, zeroing a block gives its pages back to the system.
constexpr size_t DISCARD_BYTES = 64 * 1024;

// Blocks keep this alive, since V8 may free them on any thread and after the rank has ended.
struct Heap {
  char *start;
  size_t bytes;
  std::mutex lock;
  std::vector<size_t> collected;

  ~Heap() {
    munmap(start, bytes);
  }
};

struct Blocks {
  std::shared_ptr<Heap> heap;
};

struct Block {
  std::shared_ptr<Heap> heap;
  bool is_shared;
};

// Maps the range that three arguments give: (fd, offset, bytes).
char *map_range(const Call &call, size_t *bytes) {
  size_t fd, offset;
  struct stat file;
  if (!read_size(call, 0, &fd) || !read_size(call, 1, &offset) || !read_size(call, 2, bytes))
    return nullptr;
  if (fd > INT_MAX || fstat(fd, &file) != 0 || offset + *bytes > size_t(file.st_size)) {
    throw_error(call, "the range lies outside the file");
    return nullptr;
  }
  void *start = mmap(nullptr, *bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);
  if (start != MAP_FAILED)
    return static_cast<char *>(start);
  throw_error(call, strerror(errno));
  return nullptr;
}

void give_buffer(const Call &call, char *start, size_t bytes,
                 v8::BackingStore::DeleterCallback deleter, void *data) {
  auto store = v8::ArrayBuffer::NewBackingStore(start, bytes, deleter, data);
  call.GetReturnValue().Set(v8::ArrayBuffer::New(call.GetIsolate(), std::move(store)));
}

// mapFile(fd, offset, bytes): an ArrayBuffer, unmapped when it is collected
void map_file(const Call &call) {
  size_t bytes;
  auto unmap = [](void *start, size_t bytes, void *) { munmap(start, bytes); };
  if (char *start = map_range(call, &bytes))
    give_buffer(call, start, bytes, unmap, nullptr);
}

// openHeap(fd, offset, bytes): names the memory from which `carve` cuts
void open_heap(const Call &call) {
  size_t bytes;
  if (char *start = map_range(call, &bytes))
    Exporter<Blocks>::state_of(call).heap.reset(new Heap{start, bytes, {}, {}});
}

void zero(char *start, size_t bytes) {
  size_t page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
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
  block->heap->collected.push_back(start - block->heap->start);
}

// carve(at, bytes, shared): an ArrayBuffer over that part of the heap
void carve(const Call &call) {
  std::shared_ptr<Heap> heap = Exporter<Blocks>::state_of(call).heap;
  size_t at, bytes;
  bool is_shared = call[2]->IsTrue();
  if (!read_size(call, 0, &at) || !read_size(call, 1, &bytes))
    return;
  if (!heap || bytes == 0 || at + bytes > heap->bytes || at % HEADER_BYTES != 0 ||
      (is_shared && at == 0))
    return throw_error(call, "the range is no block of the heap");
  give_buffer(call, heap->start + at, bytes, free_block, new Block{heap, is_shared});
}

// isVacated(at): whether the last holder of that shared block has let go, and zeroed it
void is_vacated(const Call &call) {
  Heap *heap = Exporter<Blocks>::state_of(call).heap.get();
  size_t at;
  if (!read_size(call, 0, &at))
    return;
  if (!heap || at == 0 || at >= heap->bytes || at % HEADER_BYTES != 0)
    return throw_error(call, "no shared block of the heap begins there");
  auto *holders = reinterpret_cast<int32_t *>(heap->start + at - HEADER_BYTES);
  call.GetReturnValue().Set(__atomic_load_n(holders, __ATOMIC_ACQUIRE) == 0);
}

// takeCollected(): where each block began that has been collected since the last call
void take_collected(const Call &call) {
  std::vector<size_t> collected;
  if (Heap *heap = Exporter<Blocks>::state_of(call).heap.get()) {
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

void export_blocks(v8::Local<v8::Context> context, v8::Local<v8::Object> exports) {
  Exporter<Blocks> exporter(context, exports);
  exporter.add("mapFile", map_file);
  exporter.add("openHeap", open_heap);
  exporter.add("carve", carve);
  exporter.add("isVacated", is_vacated);
  exporter.add("takeCollected", take_collected);
  exporter.add("collectGarbage", collect_garbage);
}
