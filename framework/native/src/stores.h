// The second, optional addon: what Node-API cannot do with a buffer's backing store. It uses V8's
// own API, and so is built for each major version of Node.
#ifndef TSMPI_STORES_H
#define TSMPI_STORES_H

#include <memory>
#include <node.h>

using Call = v8::FunctionCallbackInfo<v8::Value>;

// Adds functions that share one State for each environment, so that ranks in one process share
// nothing. The State ends in a clean-up hook: stores must be dropped while their allocator lives.
template <typename State> class Exporter {
public:
  Exporter(v8::Local<v8::Context> context, v8::Local<v8::Object> exports)
      : context(context), exports(exports), state(new State()) {
    auto drop = [](void *state) { delete static_cast<State *>(state); };
    node::AddEnvironmentCleanupHook(v8::Isolate::GetCurrent(), drop, state);
  }

  void add(const char *name, v8::FunctionCallback callback) {
    v8::Isolate *isolate = v8::Isolate::GetCurrent();
    auto key = v8::String::NewFromUtf8(isolate, name).ToLocalChecked();
    auto function = v8::Function::New(context, callback, v8::External::New(isolate, state));
    exports->Set(context, key, function.ToLocalChecked()).Check();
  }

  static State &state_of(const Call &call) {
    return *static_cast<State *>(call.Data().As<v8::External>()->Value());
  }

private:
  v8::Local<v8::Context> context;
  v8::Local<v8::Object> exports;
  State *state;
};

enum class Origin {
  // Node's allocator frees it, when its last holder lets go and no sooner.
  Allocator,
  // It lasts as long, but others may map or write it: shared, WebAssembly's, or our own mapping.
  Steady,
  // It can go while it is held: a native library's, or a buffer that can shrink.
  Unsteady,
};

// A share in a buffer's memory, which neither a collection nor a transfer takes away.
struct Hold {
  explicit Hold(v8::Local<v8::ArrayBuffer> buffer);
  Hold(const Hold &other);
  ~Hold();

  const std::shared_ptr<v8::BackingStore> store;
  const Origin origin;
};

void learn_store_layout(v8::Isolate *isolate);
bool is_mapping_deleter(uintptr_t function);
bool is_recycling_deleter(uintptr_t function);

void throw_error(const Call &call, const char *message);
// Throws and returns false unless the argument is a non-negative integer.
bool read_size(const Call &call, int index, size_t *size);
// Makes the call return an ArrayBuffer over that memory.
void give_buffer(const Call &call, void *start, size_t bytes,
                 v8::BackingStore::DeleterCallback deleter, void *data);

void export_pins(v8::Local<v8::Context> context, v8::Local<v8::Object> exports);
void export_blocks(v8::Local<v8::Context> context, v8::Local<v8::Object> exports);
void export_recycling(v8::Local<v8::Context> context, v8::Local<v8::Object> exports);

#endif
