// Keeps a buffer's memory allocated while a peer may reach it, whatever JavaScript does to the
// buffer meanwhile, and lays a shared file over the pages of a pinned buffer.
#include "stores.h"

#include <algorithm>
#include <climits>
#include <sys/mman.h>
#include <unistd.h>
#include <vector>

namespace {

// Adoption holds this much twice at a time. It is a huge page, which can be freed only whole.
constexpr size_t STEP_BYTES = 2 << 20;

// Pages that show a file. The offset in the file is the address.
struct Adopted {
  char *start;
  size_t bytes;
  int fd;

  off_t offset() const {
    return static_cast<off_t>(reinterpret_cast<uintptr_t>(start));
  }

  bool copy_to_file() const {
    for (size_t done = 0; done < bytes;) {
      ssize_t written = pwrite(fd, start + done, bytes - done, offset() + done);
      if (written <= 0)
        return false;
      done += static_cast<size_t>(written);
    }
    return true;
  }

  bool remap(int flags) const {
    bool anonymous = flags & MAP_ANONYMOUS;
    return mmap(start, bytes, PROT_READ | PROT_WRITE, MAP_FIXED | flags, anonymous ? -1 : fd,
                anonymous ? 0 : offset()) != MAP_FAILED;
  }
};

struct Pin {
  std::unique_ptr<Hold> hold;
  // The addresses that a peer or a device may be writing.
  uintptr_t written_from = 0, written_to = 0;
  std::vector<Adopted> adopted;

  // The allocator must get private pages back. A buffer that is still in use keeps its contents.
  void release() {
    bool is_dropped = hold && hold->store.use_count() == 1;
    bool restored = true;
    for (const Adopted &pages : adopted)
      restored &= pages.remap(is_dropped ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_PRIVATE);
    if (!restored)
      (void)hold.release(); // Better never freed than freed while shared.
    *this = Pin();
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
  if (slot < pins.slots.size() && pins.slots[slot].hold)
    return &pins.slots[slot];
  throw_error(call, "expected a slot that is pinned");
  return nullptr;
}

bool read_view(const Call &call, v8::Local<v8::ArrayBufferView> *view) {
  if (call[0]->IsArrayBufferView())
    *view = call[0].As<v8::ArrayBufferView>();
  else
    throw_error(call, "expected a typed array");
  return !view->IsEmpty();
}

uintptr_t start_of(v8::Local<v8::ArrayBufferView> view) {
  return reinterpret_cast<uintptr_t>(view->Buffer()->Data()) + view->ByteOffset();
}

void add_pin(const Call &call, bool needs_steady) {
  v8::Local<v8::ArrayBufferView> view;
  if (!read_view(call, &view))
    return;
  auto hold = std::make_unique<Hold>(view->Buffer());
  if (needs_steady && hold->origin == Origin::Unsteady)
    return;
  Pins &pins = Exporter<Pins>::state_of(call);
  if (pins.free_slots.empty()) {
    pins.free_slots.push_back(static_cast<uint32_t>(pins.slots.size()));
    pins.slots.emplace_back();
  }
  Pin &pin = pins.slots[pins.free_slots.back()];
  call.GetReturnValue().Set(pins.free_slots.back());
  pins.free_slots.pop_back();
  pin.hold = std::move(hold);
  if (call[1]->IsTrue()) {
    pin.written_from = start_of(view);
    pin.written_to = pin.written_from + view->ByteLength();
  }
}

// pin(view, isWritten): a slot to pass to unpin, or undefined if the memory could go all the same
void pin(const Call &call) {
  add_pin(call, true);
}

// hold(view, isWritten): as pin, for memory of any origin
void hold(const Call &call) {
  add_pin(call, false);
}

// unpin(slot)
void unpin(const Call &call) {
  Pins &pins = Exporter<Pins>::state_of(call);
  if (Pin *pin = read_pin(call)) {
    pin->release();
    pins.free_slots.push_back(static_cast<uint32_t>(pin - pins.slots.data()));
  }
}

// keepForEver(slot): the memory outlives the pin, and this thread
void keep_for_ever(const Call &call) {
  if (Pin *pin = read_pin(call))
    new Hold(*pin->hold);
}

// isLastHolder(slot): whether nothing but this pin keeps the memory
void is_last_holder(const Call &call) {
  if (Pin *pin = read_pin(call))
    call.GetReturnValue().Set(pin->hold->store.use_count() == 1);
}

// isBeingWritten(view): whether a pin for writing overlaps it
void is_being_written(const Call &call) {
  v8::Local<v8::ArrayBufferView> view;
  if (!read_view(call, &view))
    return;
  uintptr_t from = start_of(view), to = from + view->ByteLength();
  auto overlaps = [=](const Pin &pin) { return pin.written_from < to && from < pin.written_to; };
  call.GetReturnValue().Set(std::ranges::any_of(Exporter<Pins>::state_of(call).slots, overlaps));
}

// canAdopt(view): whether its memory is the allocator's
void can_adopt(const Call &call) {
  v8::Local<v8::ArrayBufferView> view;
  if (read_view(call, &view))
    call.GetReturnValue().Set(Hold(view->Buffer()).origin == Origin::Allocator);
}

// adopt(slot, fd, from, to): copies those bytes of the buffer, which are whole pages, to the file,
// and maps the file in their place. Returns how far it came. The file must stay open.
void adopt(const Call &call) {
  Pin *pin = read_pin(call);
  size_t fd, from, to, page = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  if (!pin || !read_size(call, 1, &fd) || !read_size(call, 2, &from) || !read_size(call, 3, &to))
    return;
  const auto &store = pin->hold->store;
  if (pin->hold->origin != Origin::Allocator)
    return throw_error(call, "the memory is not the allocator's");
  if (fd > INT_MAX || from >= to || to > store->ByteLength())
    return throw_error(call, "the range lies outside the buffer");
  Adopted done = {static_cast<char *>(store->Data()) + from, 0, static_cast<int>(fd)};
  if (done.offset() % page != 0 || (to - from) % page != 0)
    return throw_error(call, "the range is not of whole pages");

  while (from + done.bytes < to) {
    Adopted step = {done.start + done.bytes, 0, done.fd};
    step.bytes = std::min(to - from - done.bytes, STEP_BYTES - step.offset() % STEP_BYTES);
    if (!step.copy_to_file() || !step.remap(MAP_SHARED | MAP_POPULATE))
      break;
    done.bytes += step.bytes;
  }
  if (done.bytes > 0)
    pin->adopted.push_back(done);
  call.GetReturnValue().Set(static_cast<double>(from + done.bytes));
}

} // namespace

void export_pins(v8::Local<v8::Context> context, v8::Local<v8::Object> exports) {
  Exporter<Pins> exporter(context, exports);
  exporter.add("pin", pin);
  exporter.add("hold", hold);
  exporter.add("unpin", unpin);
  exporter.add("keepForEver", keep_for_ever);
  exporter.add("isLastHolder", is_last_holder);
  exporter.add("isBeingWritten", is_being_written);
  exporter.add("canAdopt", can_adopt);
  exporter.add("adopt", adopt);
}
