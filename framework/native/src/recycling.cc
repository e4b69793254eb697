// Buffers for messages that a program receives and soon drops. V8 frees such buffers many at a
// time, malloc then returns their pages to the system, and faulting those in again takes far longer
// than the message did.
#include "stores.h"

#include <algorithm>
#include <bit>
#include <deque>
#include <mutex>
#include <sys/mman.h>

namespace {

// Twice what V8 lets young buffers take before it collects them.
constexpr size_t MOST_SPARE_BYTES = 64 << 20;
constexpr size_t HUGE_PAGE_BYTES = 2 << 20;

struct Block {
  void *start;
  size_t bytes;
};

// For the whole process, since V8 frees a buffer on any thread.
std::mutex spares_lock;
auto &spares = *new std::deque<Block>();
size_t spare_bytes = 0;

// Four sizes for each doubling, so that messages of about one length share their blocks.
size_t block_bytes_for(size_t bytes) {
  size_t step = std::max<size_t>(std::bit_floor(bytes) / 4, 1);
  return (bytes + step - 1) / step * step;
}

void *take_spare(size_t bytes) {
  std::lock_guard<std::mutex> guard(spares_lock);
  auto fits = [bytes](const Block &block) { return block.bytes == bytes; };
  auto found = std::find_if(spares.rbegin(), spares.rend(), fits);
  if (found == spares.rend())
    return nullptr;
  void *start = found->start;
  spares.erase(std::next(found).base());
  spare_bytes -= bytes;
  return start;
}

void *map_block(size_t bytes) {
  bool is_huge = bytes >= HUGE_PAGE_BYTES;
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | (is_huge ? 0 : MAP_POPULATE);
  void *start = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (start == MAP_FAILED)
    return nullptr;
  if (is_huge)
    madvise(start, bytes, MADV_HUGEPAGE);
  return start;
}

void recycle(void *start, size_t length, void *) {
  std::lock_guard<std::mutex> guard(spares_lock);
  spares.push_back({start, block_bytes_for(length)});
  spare_bytes += spares.back().bytes;
  for (; spare_bytes > MOST_SPARE_BYTES; spares.pop_front()) {
    munmap(spares.front().start, spares.front().bytes);
    spare_bytes -= spares.front().bytes;
  }
}

// recycledBuffer(bytes): an ArrayBuffer with any contents, or nothing if it is too large to recycle
void recycled_buffer(const Call &call) {
  size_t length;
  if (!read_size(call, 0, &length) || length == 0 || length > MOST_SPARE_BYTES)
    return;
  // Only its own allocation makes V8 see whether a minor collection is due, which saves major ones.
  v8::ArrayBuffer::NewBackingStore(call.GetIsolate(), 1);
  size_t bytes = block_bytes_for(length);
  void *start = take_spare(bytes);
  if (start != nullptr || (start = map_block(bytes)) != nullptr)
    give_buffer(call, start, length, recycle, nullptr);
}

using Store = std::shared_ptr<v8::BackingStore>;

void let_go(void *, size_t, void *whole) {
  delete static_cast<Store *>(whole);
}

// carveOut(view): an ArrayBuffer over just its bytes, unless they are unsteady or not aligned
void carve_out(const Call &call) {
  if (!call[0]->IsArrayBufferView())
    return throw_error(call, "expected a typed array");
  auto view = call[0].As<v8::ArrayBufferView>();
  Hold hold(view->Buffer());
  char *start = static_cast<char *>(hold.store->Data()) + view->ByteOffset();
  if (hold.origin != Origin::Unsteady && reinterpret_cast<uintptr_t>(start) % sizeof(double) == 0)
    give_buffer(call, start, view->ByteLength(), let_go, new Store(hold.store));
}

struct Nothing {};

} // namespace

bool is_recycling_deleter(uintptr_t function) {
  return function == reinterpret_cast<uintptr_t>(recycle) ||
         function == reinterpret_cast<uintptr_t>(let_go);
}

void export_recycling(v8::Local<v8::Context> context, v8::Local<v8::Object> exports) {
  Exporter<Nothing> exporter(context, exports);
  exporter.add("recycledBuffer", recycled_buffer);
  exporter.add("carveOut", carve_out);
}
