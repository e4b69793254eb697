#include "stores.h"

#include <cmath>

void throw_error(const Call &call, const char *message) {
  v8::Isolate *isolate = call.GetIsolate();
  v8::Local<v8::String> text = v8::String::NewFromUtf8(isolate, message).ToLocalChecked();
  isolate->ThrowException(v8::Exception::TypeError(text));
}

bool read_size(const Call &call, int index, size_t *size) {
  double number = call[index]->IsNumber() ? call[index].As<v8::Number>()->Value() : -1;
  if (number >= 0 && number < 0x1p53 && std::floor(number) == number) {
    *size = static_cast<size_t>(number);
    return true;
  }
  throw_error(call, "expected a non-negative integer");
  return false;
}

void give_buffer(const Call &call, void *start, size_t bytes,
                 v8::BackingStore::DeleterCallback deleter, void *data) {
  auto store = v8::ArrayBuffer::NewBackingStore(start, bytes, deleter, data);
  call.GetReturnValue().Set(v8::ArrayBuffer::New(call.GetIsolate(), std::move(store)));
}

NODE_MODULE_INIT() {
  (void)module;
  learn_store_layout(v8::Isolate::GetCurrent());
  export_pins(context, exports);
  export_blocks(context, exports);
  export_recycling(context, exports);
}
