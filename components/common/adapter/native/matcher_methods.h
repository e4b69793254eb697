// What the two halves of the matcher's JavaScript object share: its life, and its traffic.
#ifndef TSMPI_MATCHER_METHODS_H
#define TSMPI_MATCHER_METHODS_H

#include "matcher_thread.h"
#include "tsmpi.h"

// Declares `argv` and `self`, and leaves the method if the matcher is closed.
#define READ_MATCHER_ARGUMENTS(count)                                                              \
  napi_value argv[count];                                                                          \
  size_t argc = count;                                                                             \
  matcher *self;                                                                                   \
  napi_get_cb_info(env, info, &argc, argv, NULL, (void **)&self);                                  \
  if (self->box == NULL)                                                                           \
  return throw_range(env, "the matcher is closed")

void define_traffic_methods(napi_env env, napi_value handle, matcher *self);

#endif
