// Rings as transports and pools use them. Numbers pass through one array that both sides see,
// since each argument of a call costs time.
#include "spin.h"
#include "streams.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_RINGS = 4096, ANY = -1 };
// As `Answer` in ring.ts.
enum { NONE = -1, MOVED = -2, QUIET = -3 };
// A call returns after so many pieces, and other work gets its turn.
enum { MOST_PIECES = 64 };

typedef struct {
  ring ring;
  streams streams;
  bool is_open;
  // Of a writer, for a fragment of JavaScript's.
  bool lacks_room, has_waited_in_vain;
} end;

typedef struct {
  end *ends;
  int count;
} ends;

typedef struct {
  // As `Word` in ring.ts.
  struct {
    int32_t ring;
    header header;
    int32_t bytes, at, microseconds, is_last_look;
  } words;
  ends readers, writers;
  int next_reader;
  // Whether some writer may lack room or have a stream.
  bool has_busy_writer;
  // A fragment of one line, since the last `takeFragment`.
  bool has_sent;
  uint64_t turns;
} links;

static end *find_end(napi_env env, int id, const ends *among) {
  if (id >= 0 && id < among->count && among->ends[id].is_open)
    return &among->ends[id];
  throw_range(env, "no such ring");
  return NULL;
}

static end *named(napi_env env, const links *all, const ends *among) {
  return find_end(env, all->words.ring, among);
}

static napi_value open_end(napi_env env, const napi_value *arguments, ends *among) {
  int id = 0;
  while (id < among->count && among->ends[id].is_open)
    id++;
  if (id == among->count) {
    end *longer = id < MOST_RINGS ? realloc(among->ends, (id + 1) * sizeof(end)) : NULL;
    if (longer == NULL)
      return throw_range(env, "too many rings are open");
    (among->ends = longer)[among->count++] = (end){0};
  }
  end *opened = &among->ends[id];
  opened->is_open = ring_open(env, arguments, &opened->ring);
  return opened->is_open ? make_number(env, id) : NULL;
}

static void close_end(napi_env env, end *closed) {
  free_streams(&closed->streams);
  ring_close(env, &closed->ring);
  *closed = (end){0};
}

// openWriter(memory, doorbell, cells, dataBytes): id
static napi_value open_writer(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(4, links, all);
  return open_end(env, argv, &all->writers);
}

// openReader(memory, doorbell, cells, dataBytes): id
static napi_value open_reader(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(4, links, all);
  return open_end(env, argv, &all->readers);
}

// closeRings(): the writer `ring` and the reader `a`
static napi_value close_rings(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, links, all);
  end *writer = named(env, all, &all->writers);
  end *reader = writer == NULL ? NULL : find_end(env, all->words.header.a, &all->readers);
  if (reader != NULL) {
    close_end(env, writer);
    close_end(env, reader);
  }
  return NULL;
}

// sendFragment(payload, offset): sends `bytes` under `header` on `ring`, or sets `ring` to NONE
static napi_value send_fragment(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(2, links, all);
  size_t bytes = (uint32_t)all->words.bytes;
  uint8_t *payload;
  end *writer = named(env, all, &all->writers);
  if (writer == NULL || !read_range(env, argv[0], argv[1], bytes, &payload))
    return NULL;
  if (bytes > ring_limit(&writer->ring))
    return throw_range(env, "the fragment is too long for its ring");
  writer->lacks_room = !ring_send(&writer->ring, all->words.header, payload, bytes);
  all->has_sent = bytes <= INLINE_BYTES;
  writer->has_waited_in_vain &= writer->lacks_room;
  if (writer->lacks_room) {
    all->has_busy_writer = true;
    all->words.ring = NONE;
  }
  return NULL;
}

// awaitRoom(): sets `ring` to NONE unless its reader moves on within `microseconds`
static napi_value await_room(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, links, all);
  end *writer = named(env, all, &all->writers);
  if (writer == NULL)
    return NULL;
  spin loop = {.microseconds = all->words.microseconds};
  while (!writer->has_waited_in_vain && !ring_has_moved(&writer->ring))
    writer->has_waited_in_vain = !goes_on(&loop);
  if (writer->has_waited_in_vain)
    all->words.ring = NONE;
  return NULL;
}

// mayLose(array): whether one copy of it might beat a stream through `ring`
static napi_value may_lose(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, links, all);
  span array;
  end *writer = named(env, all, &all->writers);
  if (writer == NULL || !read_view(env, argv[0], &array))
    return NULL;
  return make_boolean(env,
                      ring_finds_unchanged(&writer->ring, array) || ring_is_near(&writer->ring));
}

// Arguments: (array, bytes, mayGiveUp). The ticket is `a`.
static napi_value start_stream(napi_env env, const napi_value *arguments, links *all, ends *among) {
  end *one = named(env, all, among);
  span whole;
  size_t bytes;
  bool may_give_up = false;
  napi_get_value_bool(env, arguments[2], &may_give_up);
  if (one != NULL && read_view(env, arguments[0], &whole) && read_size(env, arguments[1], &bytes))
    add_stream(env, &one->streams, arguments[0], bytes, all->words.header.a, may_give_up);
  return NULL;
}

// startPush(source, bytes)
static napi_value start_push(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(3, links, all);
  all->has_busy_writer = true;
  return start_stream(env, argv, all, &all->writers);
}

// startPull(target, bytes, mayGiveUp)
static napi_value start_pull(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(3, links, all);
  return start_stream(env, argv, all, &all->readers);
}

// stopPush(): the bytes that the streams with ticket `a` on `ring` had yet to send
static napi_value stop_push(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, links, all);
  end *writer = named(env, all, &all->writers);
  if (writer == NULL)
    return NULL;
  size_t left = 0;
  for (size_t more; (more = remove_stream(env, &writer->streams, all->words.header.a)) > 0;)
    left += more;
  return make_number(env, left);
}

typedef enum { IDLE, WORKED, FOR_JAVASCRIPT } outcome;

static outcome serve_writers(moment now, links *all) {
  outcome result = IDLE;
  all->has_busy_writer = false;
  for (int id = 0; id < all->writers.count; id++) {
    end *writer = &all->writers.ends[id];
    // A stream gives way to a fragment that waits.
    if (writer->lacks_room && ring_has_moved(&writer->ring)) {
      writer->lacks_room = writer->has_waited_in_vain = false;
      result = FOR_JAVASCRIPT;
    } else if (!writer->lacks_room && writer->streams.oldest != NULL &&
               push_piece(now, &writer->streams, &writer->ring) && result == IDLE) {
      result = WORKED;
    }
    all->has_busy_writer |= writer->lacks_room || writer->streams.oldest != NULL;
  }
  return result;
}

static outcome show(links *all, int id, header words, size_t bytes, size_t at) {
  all->words.ring = id;
  all->words.header = words;
  all->words.bytes = bytes;
  all->words.at = at;
  return FOR_JAVASCRIPT;
}

static outcome serve_reader(moment now, links *all, int id) {
  end *reader = &all->readers.ends[id];
  fragment next;
  ending ended;
  if (ring_peek(&reader->ring, &next)) {
    ring_pass(&reader->ring, &next);
    if (next.header.kind != PIECE)
      return show(all, id, next.header, next.bytes, next.data - (uint8_t *)reader->ring.reader);
    bool has_ended = pull_piece(now, &reader->streams, &next, &ended);
    ring_release(&reader->ring);
    if (!has_ended)
      return WORKED;
  } else if (reader->streams.oldest == NULL ||
             !give_up(now.env, &reader->streams, all->words.is_last_look, &ended)) {
    return IDLE;
  }
  return show(all, id, (header){PIECE, ended.ticket, ended.bytes >> 30, ended.bytes % (1 << 30)}, 0,
              0);
}

// The readers take turns, so that none can starve another.
static outcome serve_readers(moment now, links *all) {
  outcome result = IDLE;
  for (int left = all->readers.count; left > 0 && result != FOR_JAVASCRIPT; left--) {
    int id = all->next_reader;
    all->next_reader = id + 1 < all->readers.count ? id + 1 : 0;
    outcome own = all->readers.ends[id].is_open ? serve_reader(now, all, id) : IDLE;
    result = own > result ? own : result;
  }
  return result;
}

// nextFragment(): moves streams until there is a fragment, which it describes in the words, or
// nothing has happened for `microseconds`. The end of a stream is shown as a PIECE with its bytes
// in `b` and `c`. Without either, `ring` is NONE, or MOVED if a stream has or a full ring has room.
static napi_value next_fragment(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, links, all);
  moment now = {env, ++all->turns};
  spin loop = {.microseconds = all->words.microseconds};
  all->words.ring = NONE;
  for (int pieces = 0; pieces < MOST_PIECES;) {
    outcome writing = all->has_busy_writer ? serve_writers(now, all) : IDLE;
    if (writing != IDLE)
      all->words.ring = MOVED;
    outcome reading = writing == FOR_JAVASCRIPT ? writing : serve_readers(now, all);
    if (reading == FOR_JAVASCRIPT)
      break;
    if (reading == WORKED || writing == WORKED) {
      all->words.ring = MOVED;
      loop = (spin){.microseconds = loop.microseconds};
      pieces++;
    } else if (!goes_on(&loop)) {
      break;
    }
  }
  return NULL;
}

// releaseFragment(): the last one of `ring` has been read
static napi_value release_fragment(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, links, all);
  end *reader = named(env, all, &all->readers);
  if (reader != NULL)
    ring_release(&reader->ring);
  return NULL;
}

static bool is_quiet(links *all) {
  fragment next;
  for (int id = 0; id < all->readers.count; id++) {
    if (all->readers.ends[id].is_open && ring_peek(&all->readers.ends[id].ring, &next))
      return false;
  }
  return true;
}

// takeFragment(target): if the next fragment of `ring` comes within `microseconds`, fits, and has
// the header's kind, a and (unless that is ANY) b, it is copied. `bytes` is its length, or NONE,
// or QUIET if nothing has come on any ring.
static napi_value take_fragment(napi_env env, napi_callback_info info) {
  READ_ARGUMENTS_WITH(1, links, all);
  span target;
  end *from = named(env, all, &all->readers);
  if (from == NULL || !read_view(env, argv[0], &target))
    return NULL;
  ring *reader = &from->ring;
  header wanted = all->words.header;
  spin loop = {.microseconds = all->words.microseconds};
  fragment next;
  all->words.bytes = NONE;
  if (all->has_sent)
    expect_answer(&reader->hold_back);
  all->has_sent = false;
  while (!ring_peek(reader, &next)) {
    // A yield takes long, and others must not wait for that.
    if ((loop.microseconds != YIELDING || is_quiet(all)) && goes_on(&loop))
      continue;
    all->words.bytes = is_quiet(all) ? QUIET : NONE;
    return NULL;
  }
  if (next.header.kind != wanted.kind || next.header.a != wanted.a ||
      (next.header.b != wanted.b && wanted.b != ANY) || next.bytes > target.bytes)
    return NULL;
  ring_pass(reader, &next);
  if (next.bytes > 0)
    memmove(target.data, next.data, next.bytes);
  ring_release(reader);
  all->words.header.b = next.header.b;
  all->words.bytes = next.bytes;
  return NULL;
}

static void free_ends(ends *freed) {
  for (int id = 0; id < freed->count; id++)
    free_streams(&freed->ends[id].streams);
  free(freed->ends);
}

static void free_links(void *state) {
  links *all = state;
  free_ends(&all->readers);
  free_ends(&all->writers);
  free(all);
}

// openLinks(): the entries above, for a set of rings of their own
static napi_value open_links(napi_env env, napi_callback_info info) {
  (void)info;
  links *all = calloc(1, sizeof *all);
  if (all == NULL)
    return throw_errno(env, "calloc");
  napi_add_env_cleanup_hook(env, free_links, all);
  napi_value exports;
  napi_create_object(env, &exports);
  export_memory_as(env, exports, "ringWords", &all->words, sizeof all->words);
  export_with(env, exports, "openWriter", open_writer, all);
  export_with(env, exports, "openReader", open_reader, all);
  export_with(env, exports, "closeRings", close_rings, all);
  export_with(env, exports, "sendFragment", send_fragment, all);
  export_with(env, exports, "awaitRoom", await_room, all);
  export_with(env, exports, "mayLose", may_lose, all);
  export_with(env, exports, "startPush", start_push, all);
  export_with(env, exports, "startPull", start_pull, all);
  export_with(env, exports, "stopPush", stop_push, all);
  export_with(env, exports, "nextFragment", next_fragment, all);
  export_with(env, exports, "releaseFragment", release_fragment, all);
  export_with(env, exports, "takeFragment", take_fragment, all);
  return exports;
}

NAPI_MODULE_INIT() {
  export_function(env, exports, "openLinks", open_links);
  return exports;
}
