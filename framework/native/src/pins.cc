// Keeps a buffer's memory allocated while a peer may reach it, whatever JavaScript does to the
// buffer meanwhile. Node-API cannot do that, so this second, optional addon uses V8's own API and
// is built for each major version of Node.
#include <node.h>

#include <memory>
#include <vector>

namespace {

// One for each environment, so that ranks in one process share nothing.
struct Pins {
  std::vector<std::shared_ptr<v8::BackingStore>> stores;
  std::vector<uint32_t> free_slots;
};

using Call = v8::FunctionCallbackInfo<v8::Value>;

Pins &pins_of(const Call &call) {
  return *static_cast<Pins *>(call.Data().As<v8::External>()->Value());
}

void throw_type_error(const Call &call, const char *message) {
  v8::Isolate *isolate = call.GetIsolate();
  v8::Local<v8::String> text = v8::String::NewFromUtf8(isolate, message).ToLocalChecked();
  isolate->ThrowException(v8::Exception::TypeError(text));
}

// pin(view): a slot to pass to unpin
void pin(const Call &call) {
  if (!call[0]->IsArrayBufferView())
    return throw_type_error(call, "expected a typed array");
  Pins &pins = pins_of(call);
  if (pins.free_slots.empty()) {
    pins.free_slots.push_back(static_cast<uint32_t>(pins.stores.size()));
    pins.stores.emplace_back();
  }
  uint32_t slot = pins.free_slots.back();
  pins.free_slots.pop_back();
  pins.stores[slot] = call[0].As<v8::ArrayBufferView>()->Buffer()->GetBackingStore();
  call.GetReturnValue().Set(slot);
}

// unpin(slot)
void unpin(const Call &call) {
  Pins &pins = pins_of(call);
  uint32_t slot = call[0]->IsUint32() ? call[0].As<v8::Uint32>()->Value() : UINT32_MAX;
  if (slot >= pins.stores.size() || !pins.stores[slot])
    return throw_type_error(call, "expected a slot that is pinned");
  pins.stores[slot].reset();
  pins.free_slots.push_back(slot);
}

// Stores must be dropped while their allocator is still alive.
void drop_all(void *pins) {
  delete static_cast<Pins *>(pins);
}

} // namespace

NODE_MODULE_INIT() {
  (void)module;
  v8::Isolate *isolate = v8::Isolate::GetCurrent();
  Pins *pins = new Pins();
  node::AddEnvironmentCleanupHook(isolate, drop_all, pins);
  auto export_function = [&](const char *name, v8::FunctionCallback callback) {
    auto key = v8::String::NewFromUtf8(isolate, name).ToLocalChecked();
    auto function = v8::Function::New(context, callback, v8::External::New(isolate, pins));
    exports->Set(context, key, function.ToLocalChecked()).Check();
  };
  export_function("pin", pin);
  export_function("unpin", unpin);
}
