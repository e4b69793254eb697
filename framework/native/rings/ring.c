#include "ring.h"

#include "futex.h"

#include <string.h>

enum { MOST_CELLS = 1 << 14, MOST_DATA_BYTES = 1 << 28 };
// Cells are used in a scattered order, or the reader's CPU would fetch the next ones ahead of time
// and take them from the writer. Any odd number visits them all.
enum { CELL_STRIDE = 67 };
// Short payloads lie apart for the same reason, in slots of which a ring has so many.
enum { SLOTS = 256, LEAST_CLAIMED_BYTES = 512 };
// A piece costs as much as copying so many bytes.
enum { PIECE_COST_BYTES = 4096 };
// Stamps wrap early on purpose, so that every long run exercises the wrap. The high bit keeps one
// from looking like untouched memory.
enum { STAMP_MASK = 0xffff, WRITTEN = 0x10000 };
// The states of a doorbell.
enum { AWAKE, ASLEEP };

static bool is_power_of_two(int number, int least, int most) {
  return number >= least && number <= most && (number & (number - 1)) == 0;
}

bool ring_open(napi_env env, const napi_value *arguments, ring *end) {
  span memory, bell;
  int cells, data_bytes;
  if (!read_view(env, arguments[0], &memory) || !read_view(env, arguments[1], &bell) ||
      !read_int(env, arguments[2], &cells) || !read_int(env, arguments[3], &data_bytes))
    return false;
  if (!is_power_of_two(cells, 1, MOST_CELLS) ||
      !is_power_of_two(data_bytes, 4 * sizeof(cell), MOST_DATA_BYTES) ||
      memory.bytes < sizeof(position) + cells * sizeof(cell) + data_bytes ||
      (uintptr_t)memory.data % sizeof(position) != 0 || bell.bytes < sizeof(int32_t) ||
      (uintptr_t)bell.data % sizeof(int32_t) != 0) {
    throw_range(env, "no ring of that shape fits this memory");
    return false;
  }
  *end = (ring){.reader = (position *)memory.data,
                .cells = (cell *)(memory.data + sizeof(position)),
                .data = memory.data + sizeof(position) + cells * sizeof(cell),
                .cell_count = cells,
                .data_bytes = data_bytes,
                .other_end = (_Atomic int32_t *)bell.data};
  napi_create_reference(env, arguments[0], 1, &end->memory);
  napi_create_reference(env, arguments[1], 1, &end->doorbell);
  return true;
}

void ring_close(napi_env env, ring *end) {
  napi_delete_reference(env, end->memory);
  napi_delete_reference(env, end->doorbell);
}

// No fence, which would wait for every store so far: a rank that is to sleep allows them the time.
void ring_wake(const ring *end) {
  atomic_signal_fence(memory_order_seq_cst);
  if (atomic_load_explicit(end->other_end, memory_order_relaxed) != ASLEEP)
    return;
  atomic_store(end->other_end, AWAKE);
  futex_wake_all((int32_t *)end->other_end);
}

static cell *next_cell(const ring *end) {
  return &end->cells[end->cells_passed * CELL_STRIDE & (end->cell_count - 1)];
}

static uint32_t next_stamp(const ring *end) {
  return (end->cells_passed & STAMP_MASK) | WRITTEN;
}

// A payload starts on a cache line and never wraps.
static uint8_t *next_data(const ring *end, size_t bytes) {
  uint32_t start = end->data_passed & (end->data_bytes - 1);
  return start + bytes <= end->data_bytes ? end->data + start : end->data;
}

// How far a payload moves the position.
static uint32_t stride_of(const ring *end, size_t bytes) {
  if (bytes <= INLINE_BYTES)
    return 0;
  uint32_t slot =
      end->data_bytes < SLOTS * SMALLEST_TIMED ? end->data_bytes / SLOTS : SMALLEST_TIMED;
  uint32_t unit = bytes < SMALLEST_TIMED && slot > sizeof(cell) ? slot : sizeof(cell);
  uint32_t rounded = (bytes + unit - 1) & -unit;
  uint32_t until_end = end->data_bytes - (end->data_passed & (end->data_bytes - 1));
  return rounded <= until_end ? rounded : until_end + rounded;
}

size_t ring_piece(const ring *end, size_t bytes) {
  size_t piece = SMALLEST_PIECE;
  while (piece < LARGEST_PIECE && 4 * piece * piece <= bytes * PIECE_COST_BYTES)
    piece *= 2;
  return piece < ring_limit(end) ? piece : ring_limit(end);
}

static uint64_t mix(uint64_t hash, uint64_t word) {
  return (hash ^ hash >> 32 ^ word) * 0x9e3779b97f4a7c15;
}

// Of its address and four of its cache lines.
static uint32_t fingerprint_of(span array) {
  enum { SAMPLES = 4, WORDS = 8 };
  uint64_t hash = (uintptr_t)array.data, line[WORDS];
  for (size_t sample = 0; array.bytes >= sizeof line && sample < SAMPLES; sample++) {
    size_t at = (array.bytes - sizeof line) / (2 * SAMPLES) * (2 * sample + 1);
    memcpy(line, array.data + at, sizeof line);
    for (int word = 0; word < WORDS; word++)
      hash = mix(hash, line[word]);
  }
  return hash >> 32;
}

bool ring_finds_unchanged(ring *writer, span array) {
  uint32_t *seen = &writer->fingerprints[mix(0, (uintptr_t)array.data) >> 56], before = *seen;
  *seen = fingerprint_of(array);
  return *seen == before;
}

bool ring_is_near(const ring *writer) {
  return atomic_load_explicit(&writer->reader->is_near, memory_order_relaxed);
}

static bool has_room(const ring *writer, uint32_t stride) {
  return writer->cells_passed - writer->cells_known < writer->cell_count &&
         writer->data_passed - writer->data_known + stride <= writer->data_bytes;
}

static void read_position(ring *writer) {
  position *reader = writer->reader;
  writer->cells_known = atomic_load_explicit(&reader->cells, memory_order_acquire);
  writer->data_known = atomic_load_explicit(&reader->data, memory_order_acquire);
  for (int size = 0; size < SIZE_CLASSES; size++)
    writer->choices[size].verdict =
        atomic_load_explicit(&reader->verdicts[size], memory_order_relaxed);
}

// Takes lines from the reader's cache now, while nobody waits for them.
static void claim(const void *start, size_t bytes) {
  for (const char *line = start; line < (const char *)start + bytes; line += sizeof(cell)) {
#ifdef __x86_64__
    __asm__ volatile("prefetchw %0" : : "m"(*line));
#else
    __builtin_prefetch(line, 1);
#endif
  }
}

// The next fragment is likely to resemble the last. A long one is stored without fetching its
// lines.
static void claim_next(const ring *writer, size_t bytes) {
  claim(next_cell(writer), sizeof(cell));
  if (bytes <= INLINE_BYTES || bytes >= SMALLEST_TIMED)
    return;
  if (bytes < LEAST_CLAIMED_BYTES && LEAST_CLAIMED_BYTES <= ring_limit(writer))
    bytes = LEAST_CLAIMED_BYTES;
  claim(next_data(writer, bytes), bytes);
}

bool ring_send(ring *writer, header words, const uint8_t *payload, size_t bytes) {
  uint32_t stride = stride_of(writer, bytes);
  if (!has_room(writer, stride)) {
    read_position(writer);
    if (!has_room(writer, stride))
      return false;
  }
  cell *target = next_cell(writer);
  if (bytes >= SMALLEST_TIMED) {
    way used;
    store_choice *choice = &writer->choices[size_class_of(bytes)];
    target->copy.nanoseconds = store(choice, next_data(writer, bytes), payload, bytes, &used);
    target->copy.way = used;
  } else if (bytes > 0) {
    memcpy(bytes <= INLINE_BYTES ? target->payload : next_data(writer, bytes), payload, bytes);
  }
  target->bytes = bytes;
  target->header = words;
  atomic_store_explicit(&target->stamp, next_stamp(writer), memory_order_release);
  writer->cells_passed++;
  writer->data_passed += stride;
  ring_wake(writer);
  claim_next(writer, bytes);
  return true;
}

bool ring_has_moved(const ring *writer) {
  return atomic_load_explicit(&writer->reader->cells, memory_order_relaxed) != writer->cells_known;
}

static void begin_timing(ring *reader, const cell *source, const fragment *next) {
  way used = (way)(source->copy.way % WAYS);
  // The first round has the page faults in it. A fragment may be peeked at more than once.
  if (reader->data_passed < reader->data_bytes)
    return;
  bool is_new = reader->timed.bytes == 0;
  if (is_new && used == PLAIN && size_class_of(next->bytes) == SIZE_CLASSES - 1) {
    bool is_near = is_from_near(next->data, next->bytes);
    atomic_store_explicit(&reader->reader->is_near, is_near, memory_order_relaxed);
  }
  reader->timed.since = nanoseconds() - source->copy.nanoseconds;
  reader->timed.bytes = next->bytes;
  reader->timed.way = used;
}

bool ring_peek(ring *reader, fragment *next) {
  cell *source = next_cell(reader);
  before_look(&reader->hold_back);
  if (atomic_load_explicit(&source->stamp, memory_order_acquire) != next_stamp(reader)) {
    after_miss(&reader->hold_back);
    return false;
  }
  after_hit(&reader->hold_back);
  // Whatever another process has written, nothing outside the ring is read.
  size_t bytes = source->bytes < ring_limit(reader) ? source->bytes : ring_limit(reader);
  const uint8_t *data = bytes <= INLINE_BYTES ? source->payload : next_data(reader, bytes);
  *next = (fragment){source->header, bytes, data};
  if (bytes >= SMALLEST_TIMED && source->copy.nanoseconds != 0)
    begin_timing(reader, source, next);
  return true;
}

void ring_pass(ring *reader, const fragment *passed) {
  reader->data_passed += stride_of(reader, passed->bytes);
  reader->cells_passed++;
}

void ring_release(ring *reader) {
  position *shown = reader->reader;
  size_t bytes = reader->timed.bytes;
  if (bytes > 0) {
    int size = size_class_of(bytes);
    uint64_t elapsed = nanoseconds() - reader->timed.since;
    way verdict = judge(&reader->costs[size], reader->timed.way, elapsed, bytes);
    if (verdict != atomic_load_explicit(&shown->verdicts[size], memory_order_relaxed))
      atomic_store_explicit(&shown->verdicts[size], verdict, memory_order_relaxed);
    reader->timed.bytes = 0;
  }
  // Room goes back a quarter at a time. A fragment and its padding take at most half of the ring,
  // so a writer that lacks room always has more to come.
  if ((reader->cells_passed - reader->cells_known) * 4 < reader->cell_count &&
      reader->data_passed - reader->data_known < reader->data_bytes / 4)
    return;
  atomic_store_explicit(&shown->data, reader->data_known = reader->data_passed,
                        memory_order_release);
  atomic_store_explicit(&shown->cells, reader->cells_known = reader->cells_passed,
                        memory_order_release);
  ring_wake(reader);
}
