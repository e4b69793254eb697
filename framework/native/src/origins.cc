// Who frees a buffer's memory. V8 knows, and its API does not tell, so this reads the store itself.
// No offset is assumed: each is found in stores of known origin, and without them all is foreign.
#include "stores.h"

#include <bit>
#include <cstring>
#include <mutex>
#include <unordered_map>

namespace {

// Before V8 13, `transfer` to another length reallocates the memory even while others hold it.
constexpr bool TRANSFER_REALLOCATES = V8_MAJOR_VERSION < 13;
constexpr size_t WORDS_SEARCHED = 8;

struct Layout {
  // The word that points to the store's allocator, or else to its deleter.
  size_t owner_word = 0;
  // The table of virtual functions that the allocators of all of Node's threads have.
  uintptr_t allocator_class = 0;
  // The flag by which V8 knows a store with a deleter, which it never reallocates.
  uint8_t deleter_flag = 0;
};

Layout layout;
std::once_flag layout_found;

// A buffer can move between threads, so the holds on it are counted for the whole process.
std::mutex holds_lock;
auto &holds = *new std::unordered_map<v8::BackingStore *, size_t>();

uintptr_t *words_of(v8::BackingStore *store) {
  return reinterpret_cast<uintptr_t *>(store);
}

// The flags follow the deleter and its argument.
uint8_t &flags_of(v8::BackingStore *store, size_t owner_word) {
  return *reinterpret_cast<uint8_t *>(words_of(store) + owner_word + 2);
}

void keep(void *, size_t, void *) {
}

Layout find_layout(v8::Isolate *isolate) {
  static char memory[8];
  auto ordinary = v8::ArrayBuffer::NewBackingStore(isolate, sizeof memory);
  auto foreign = v8::ArrayBuffer::NewBackingStore(memory, sizeof memory, keep, nullptr);
  auto *allocator = reinterpret_cast<uintptr_t *>(isolate->GetArrayBufferAllocator());
  for (size_t word = 1; word < WORDS_SEARCHED; word++) {
    if (words_of(foreign.get())[word] != reinterpret_cast<uintptr_t>(keep))
      continue;
    if (words_of(ordinary.get())[word] != reinterpret_cast<uintptr_t>(allocator))
      break;
    if (!TRANSFER_REALLOCATES)
      return {word, *allocator, 0};
    uint8_t flag = flags_of(foreign.get(), word) & ~flags_of(ordinary.get(), word);
    return std::has_single_bit(flag) ? Layout{word, *allocator, flag} : Layout{};
  }
  return {};
}

Origin origin_of(v8::Local<v8::ArrayBuffer> buffer, v8::BackingStore *store) {
  if (store->IsResizableByUserJavaScript() && !store->IsShared())
    return Origin::Unsteady;
  if (!buffer->IsDetachable() || store->ByteLength() == 0)
    return Origin::Steady;
  uintptr_t owner = layout.owner_word == 0 ? 0 : words_of(store)[layout.owner_word];
  if (owner == 0)
    return Origin::Unsteady;
  if (is_mapping_deleter(owner) || is_recycling_deleter(owner))
    return Origin::Steady;
  uintptr_t first_word;
  memcpy(&first_word, reinterpret_cast<void *>(owner), sizeof first_word);
  return first_word == layout.allocator_class ? Origin::Allocator : Origin::Unsteady;
}

// With the flag, `transfer` copies. The store cannot end, and act on the flag, while it is held.
void forbid_reallocation(const Hold &hold) {
  if (!TRANSFER_REALLOCATES || hold.origin != Origin::Allocator)
    return;
  std::lock_guard<std::mutex> guard(holds_lock);
  if (holds[hold.store.get()]++ == 0)
    flags_of(hold.store.get(), layout.owner_word) |= layout.deleter_flag;
}

} // namespace

void learn_store_layout(v8::Isolate *isolate) {
  std::call_once(layout_found, [isolate] { layout = find_layout(isolate); });
}

Hold::Hold(v8::Local<v8::ArrayBuffer> buffer)
    : store(buffer->GetBackingStore()), origin(origin_of(buffer, store.get())) {
  forbid_reallocation(*this);
}

Hold::Hold(const Hold &other) : store(other.store), origin(other.origin) {
  forbid_reallocation(*this);
}

Hold::~Hold() {
  if (!TRANSFER_REALLOCATES || origin != Origin::Allocator)
    return;
  std::lock_guard<std::mutex> guard(holds_lock);
  auto count = holds.find(store.get());
  if (--count->second > 0)
    return;
  holds.erase(count);
  flags_of(store.get(), layout.owner_word) &= ~layout.deleter_flag;
}
