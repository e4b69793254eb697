#include "streams.h"

#include <stdlib.h>
#include <string.h>

enum { PATIENCE_NANOSECONDS = 100000 };

struct stream {
  stream *newer;
  int32_t ticket;
  bool may_give_up;
  size_t bytes, done;
  napi_ref array;
  // Where the array lay in that turn.
  uint8_t *data;
  uint64_t turn;
};

bool add_stream(napi_env env, streams *queue, napi_value array, size_t bytes, int32_t ticket,
                bool may_give_up) {
  stream *added = malloc(sizeof *added);
  if (added == NULL) {
    throw_errno(env, "malloc");
    return false;
  }
  *added = (stream){.ticket = ticket, .may_give_up = may_give_up, .bytes = bytes};
  napi_create_reference(env, array, 1, &added->array);
  if (queue->oldest == NULL)
    *queue = (streams){.oldest = added};
  else
    queue->newest->newer = added;
  queue->newest = added;
  return true;
}

static bool comes_before(int32_t ticket, int32_t other) {
  return (int32_t)((uint32_t)ticket - (uint32_t)other) < 0;
}

size_t remove_stream(napi_env env, streams *queue, int32_t ticket) {
  stream *older = NULL, *found = queue->oldest;
  for (; found != NULL && comes_before(found->ticket, ticket); found = found->newer)
    older = found;
  if (found == NULL || found->ticket != ticket)
    return 0;
  size_t left = found->bytes - found->done;
  *(older == NULL ? &queue->oldest : &older->newer) = found->newer;
  if (queue->newest == found)
    queue->newest = older;
  napi_delete_reference(env, found->array);
  free(found);
  return left;
}

void free_streams(streams *queue) {
  for (stream *freed; (freed = queue->oldest) != NULL; free(freed))
    queue->oldest = freed->newer;
}

// NULL if the program has detached or shrunk the array.
static uint8_t *cursor_of(moment now, stream *moving) {
  if (moving->turn != now.turn) {
    napi_value array = NULL;
    span whole;
    napi_get_reference_value(now.env, moving->array, &array);
    bool is_intact = find_view(now.env, array, &whole) && whole.bytes >= moving->bytes;
    moving->data = is_intact ? whole.data : NULL;
    moving->turn = now.turn;
  }
  return moving->data == NULL ? NULL : moving->data + moving->done;
}

bool push_piece(moment now, streams *queue, ring *writer) {
  stream *oldest = queue->oldest;
  const uint8_t *source = cursor_of(now, oldest);
  size_t left = oldest->bytes - oldest->done, piece = ring_piece(writer, oldest->bytes);
  size_t bytes = source == NULL ? 0 : left < piece ? left : piece;
  if (!ring_send(writer, (header){PIECE, oldest->ticket, source == NULL, 0}, source, bytes))
    return false;
  oldest->done += bytes;
  if (source == NULL || bytes == left)
    remove_stream(now.env, queue, oldest->ticket);
  return true;
}

static bool end_oldest(napi_env env, streams *queue, ending *ended) {
  *ended = (ending){queue->oldest->ticket, queue->oldest->done};
  remove_stream(env, queue, ended->ticket);
  return true;
}

bool pull_piece(moment now, streams *queue, const fragment *piece, ending *ended) {
  stream *oldest = queue->oldest;
  queue->quiet_since = 0;
  // The rest of a stream that has ended early.
  if (oldest == NULL || oldest->ticket != piece->header.a)
    return false;
  uint8_t *target = cursor_of(now, oldest);
  if (target == NULL || piece->header.b || piece->bytes > oldest->bytes - oldest->done)
    return end_oldest(now.env, queue, ended);
  memmove(target, piece->data, piece->bytes);
  oldest->done += piece->bytes;
  return oldest->done == oldest->bytes && end_oldest(now.env, queue, ended);
}

bool give_up(napi_env env, streams *queue, bool at_once, ending *ended) {
  if (!queue->oldest->may_give_up)
    return false;
  uint64_t now = nanoseconds();
  if (queue->quiet_since == 0)
    queue->quiet_since = now;
  return (at_once || now - queue->quiet_since > PATIENCE_NANOSECONDS) &&
         end_oldest(env, queue, ended);
}
