// Keeps a buffer's memory allocated while a peer may reach it, whatever JavaScript does to the
// buffer meanwhile, and lays a shared file over the pages of a pinned buffer.
#include "stores.h"

#include <climits>
#include <memory>
#include <sys/mman.h>
#include <unistd.h>
#include <vector>

namespace {

// Pages that show a file. The offset in the file is the address.
struct Adopted {
  char *start;
  size_t bytes;
  int fd;

  off_t offset() const {
    return static_cast<off_t>(reinterpret_cast<uintptr_t>(start));
  }

  bool remap(int flags) const {
    bool anonymous = flags & MAP_ANONYMOUS;
    return mmap(start, bytes, PROT_READ | PROT_WRITE, MAP_FIXED | flags, anonymous ? -1 : fd,
                anonymous ? 0 : offset()) != MAP_FAILED;
  }
};

struct Pin {
  std::shared_ptr<v8::BackingStore> store;
  std::vector<Adopted> adopted;

  // The allocator must get private pages back. A buffer that is still in use keeps its contents.
  void release() {
    int flags = store.use_count() == 1 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_PRIVATE;
    bool restored = true;
    for (const Adopted &pages : adopted)
      restored &= pages.remap(flags);
    if (!restored)
      new std::shared_ptr<v8::BackingStore>(store); // Better never freed than freed while shared.
    adopted.clear();
    store.reset();
  }
};

struct Pins {
  std::vector<Pin> slots;
  std::vector<uint32_t> free_slots;

  ~Pins() {
    for (Pin &pin : slots)
      pin.release();
  }
};

Pin *read_pin(const Call &call) {
  Pins &pins = Exporter<Pins>::state_of(call);
  uint32_t slot = call[0]->IsUint32() ? call[0].As<v8::Uint32>()->Value() : UINT32_MAX;
  if (slot < pins.slots.size() && pins.slots[slot].store)
    return &pins.slots[slot];
  throw_error(call, "expected a slot that is pinned");
  return nullptr;
}

// pin(view): a slot to pass to unpin
void pin(const Call &call) {
  if (!call[0]->IsArrayBufferView())
    return throw_error(call, "expected a typed array");
  Pins &pins = Exporter<Pins>::state_of(call);
  if (pins.free_slots.empty()) {
    pins.free_slots.push_back(static_cast<uint32_t>(pins.slots.size()));
    pins.slots.emplace_back();
  }
  uint32_t slot = pins.free_slots.back();
  pins.free_slots.pop_back();
  pins.slots[slot].store = call[0].As<v8::ArrayBufferView>()->Buffer()->GetBackingStore();
  call.GetReturnValue().Set(slot);
}

// unpin(slot)
void unpin(const Call &call) {
  Pins &pins = Exporter<Pins>::state_of(call);
  if (Pin *pin = read_pin(call)) {
    pin->release();
    pins.free_slots.push_back(static_cast<uint32_t>(pin - pins.slots.data()));
  }
}

// keepForEver(view): a pin that outlives this thread
void keep_for_ever(const Call &call) {
  if (!call[0]->IsArrayBufferView())
    return throw_error(call, "expected a typed array");
  new std::shared_ptr<v8::BackingStore>(
      call[0].As<v8::ArrayBufferView>()->Buffer()->GetBackingStore());
}

// isLastHolder(slot): whether nothing but this pin keeps the memory
void is_last_holder(const Call &call) {
  if (Pin *pin = read_pin(call))
    call.GetReturnValue().Set(pin->store.use_count() == 1);
}

// canAdopt(view): false for shared and WebAssembly memory, which other code may write or remap
void can_adopt(const Call &call) {
  if (!call[0]->IsArrayBufferView())
    return throw_error(call, "expected a typed array");
  call.GetReturnValue().Set(call[0].As<v8::ArrayBufferView>()->Buffer()->IsDetachable());
}

// adopt(slot, fd, from, to): copies those bytes of the buffer, which are whole pages, to the file,
// and maps the file in their place. Returns whether it could. The file must stay open.
void adopt(const Call &call) {
  Pin *pin = read_pin(call);
  size_t fd, from, to, page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  if (!pin || !read_size(call, 1, &fd) || !read_size(call, 2, &from) || !read_size(call, 3, &to))
    return;
  if (fd > INT_MAX || from >= to || to > pin->store->ByteLength())
    return throw_error(call, "the range lies outside the buffer");
  Adopted pages = {static_cast<char *>(pin->store->Data()) + from, to - from, static_cast<int>(fd)};
  if (pages.offset() % page != 0 || pages.bytes % page != 0)
    return throw_error(call, "the range is not of whole pages");

  call.GetReturnValue().Set(false);
  for (size_t done = 0; done < pages.bytes;) {
    ssize_t written =
        pwrite(pages.fd, pages.start + done, pages.bytes - done, pages.offset() + done);
    if (written <= 0)
      return;
    done += static_cast<size_t>(written);
  }
  if (!pages.remap(MAP_SHARED | MAP_POPULATE))
    return;
  pin->adopted.push_back(pages);
  call.GetReturnValue().Set(true);
}

} // namespace

void export_pins(v8::Local<v8::Context> context, v8::Local<v8::Object> exports) {
  Exporter<Pins> exporter(context, exports);
  exporter.add("pin", pin);
  exporter.add("unpin", unpin);
  exporter.add("keepForEver", keep_for_ever);
  exporter.add("isLastHolder", is_last_holder);
  exporter.add("canAdopt", can_adopt);
  exporter.add("adopt", adopt);
}
