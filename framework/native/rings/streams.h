// Whole arrays that are pipelined through a ring, among its other fragments, without JavaScript.
#ifndef TSMPI_STREAMS_H
#define TSMPI_STREAMS_H

#include "ring.h"

// The kind of a stream's fragments. Their `a` is its ticket, and `b` is set if it has broken off.
enum { PIECE = -1 };

typedef struct stream stream;

// The streams of one end of a ring, which run one at a time. Their tickets ascend, and wrap.
typedef struct {
  stream *oldest, *newest;
  uint64_t quiet_since;
} streams;

// A stream that has ended at the reader, perhaps short of its length.
typedef struct {
  int32_t ticket;
  size_t bytes;
} ending;

// `turn` tells one call from JavaScript from the next, between which an array may lose its memory.
typedef struct {
  napi_env env;
  uint64_t turn;
} moment;

// Throws and returns false if there is no memory for it.
bool add_stream(napi_env env, streams *queue, napi_value array, size_t bytes, int32_t ticket,
                bool may_give_up);
// Returns the bytes that it had yet to move.
size_t remove_stream(napi_env env, streams *queue, int32_t ticket);
void free_streams(streams *queue);

// Sends a piece of the oldest, if there is room.
bool push_piece(moment now, streams *queue, ring *writer);
// Takes in a piece. Returns whether a stream has ended.
bool pull_piece(moment now, streams *queue, const fragment *piece, ending *ended);
// Ends the oldest if it may give up, and nothing has come for a while or the rank is to sleep.
bool give_up(napi_env env, streams *queue, bool at_once, ending *ended);

#endif
