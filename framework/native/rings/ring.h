// A lock-free ring with one writer and one reader:
//
//   | reader's position | cell 0 | cell 1 | ... | data area |
//
// A cell is one cache line with a stamp, the header and up to 40 bytes of payload, so a small
// fragment costs one cache miss. A longer payload goes to the data area, where both ends work out
// its place alike. Cells hold nothing else, so old payload can never pass for a stamp.
#ifndef TSMPI_RING_H
#define TSMPI_RING_H

#include "hold_back.h"
#include "stores.h"
#include "tsmpi.h"

#include <stdatomic.h>

enum { INLINE_BYTES = 40, SMALLEST_PIECE = 8 * 1024, LARGEST_PIECE = 64 * 1024 };

// The four words mean nothing to the ring.
typedef struct {
  int32_t kind, a, b, c;
} header;

typedef struct {
  header header;
  size_t bytes;
  const uint8_t *data;
} fragment;

typedef struct {
  _Alignas(64) _Atomic uint32_t stamp;
  uint32_t bytes;
  header header;
  union {
    uint8_t payload[INLINE_BYTES];
    // Of a payload in the data area. No time means that the copy was not timed.
    struct {
      uint32_t way, nanoseconds;
    } copy;
  };
} cell;

typedef struct {
  // Two cache lines, because CPUs fetch them in pairs.
  _Alignas(128) _Atomic uint32_t cells;
  _Atomic uint32_t data;
  _Atomic uint8_t verdicts[SIZE_CLASSES];
  _Atomic bool is_near;
  // Whatever else the reader has to tell. They mean nothing to the ring.
  _Alignas(64) _Atomic uint64_t notes[8];
} position;

// One end. The counts of cells and of data bytes wrap.
typedef struct {
  position *reader;
  cell *cells;
  uint8_t *data;
  uint32_t cell_count, data_bytes;
  _Atomic int32_t *other_end;
  napi_ref memory, doorbell;
  uint32_t cells_passed, data_passed;
  // The reader's position, as the writer last saw it or as the reader last published it.
  uint32_t cells_known, data_known;
  store_choice choices[SIZE_CLASSES];
  store_costs costs[SIZE_CLASSES];
  // Of the arrays that were sent last, by a hash of the address.
  uint32_t fingerprints[256];
  hold_back hold_back;
  // The timed copy that the reader has come to, if it has.
  struct {
    uint64_t since;
    size_t bytes;
    way way;
  } timed;
} ring;

// Reads four arguments: (memory, doorbell, cells, dataBytes). It keeps both views from being
// collected, and the caller must keep them from being detached.
bool ring_open(napi_env env, const napi_value *arguments, ring *end);
void ring_close(napi_env env, ring *end);

// Wakes the rank at the other end, if it sleeps.
void ring_wake(const ring *end);

// The largest payload.
static inline size_t ring_limit(const ring *end) {
  return end->data_bytes / 4;
}

// The pieces in which to pipeline so many bytes. Few overlap little and many cost much, so the best
// size grows as the square root of the length.
size_t ring_piece(const ring *end, size_t bytes);

// Whether the array seems to be as it was when this was last asked.
bool ring_finds_unchanged(ring *writer, span array);
// Whether the reader's core shares a cache with the writer's. If not, and the data changes, a
// reader that copied straight from the array could not win: the next writes must fetch each line
// back.
bool ring_is_near(const ring *writer);

// Returns false if there is no room. The reader then rings once there is.
bool ring_send(ring *writer, header words, const uint8_t *payload, size_t bytes);
// Whether room has come since `ring_send` found none.
bool ring_has_moved(const ring *writer);

// Shows the next fragment, if there is one.
bool ring_peek(ring *reader, fragment *next);
// Moves on to the fragment after it. Its bytes stay valid until `ring_release`.
void ring_pass(ring *reader, const fragment *passed);
void ring_release(ring *reader);

#endif
