// The wire between the embedded adapters of a node. Each has a mailbox with a lane for every other.
// Any rank can write it, so an index read from it is reduced, and a key checked, before use.
#ifndef TSMPI_MAILBOX_H
#define TSMPI_MAILBOX_H

#include "region_table.h"

#include <stdalign.h>
#include <stdatomic.h>

enum { LANE_OFFERS = 256, LANE_FINS = 512 };

// A ready-to-send. The three numbers count the sender's messages to this rank: all of them, those
// of this context, and those of this context and tag.
typedef struct {
  size_t ordinal, context_sequence, tag_sequence;
  size_t bytes;
  region_key key;
  int context, tag, send_id, may_prefetch;
} offer;

// Two rings, each with one writer and one reader. A FIN is the send id of an offer.
typedef struct {
  alignas(64) atomic_uint offers_written, fins_written;
  alignas(64) atomic_uint offers_read, fins_read;
  alignas(64) offer offers[LANE_OFFERS];
  int fins[LANE_FINS];
} lane;

typedef struct {
  // Changes when the rank has a completion to take. First, because embedded-matcher.ts reads it.
  alignas(128) atomic_int completions;
  // Counts up when a thread may have work, and is the futex on which threads sleep. Its lowest bit
  // says that one does; in a word of its own, that could be cleared just before the sleep.
  alignas(128) atomic_int signals;
  // When sleepers were last woken, in microseconds.
  _Atomic double woken_at;
  // Whether a new offer could give the thread work. If not, its sender saves the wake-up.
  atomic_bool wants_offers;
  alignas(128) lane lanes[];
} mailbox;

double microseconds_now(void);
size_t mailbox_bytes(size_t lanes);
// Maps the start of a file that cannot shrink, or returns NULL. A thread that uses such a mapping
// depends on the life of no JavaScript object.
void *map_sealed(int fd, size_t bytes);

// Putting fails if the ring is full, and taking if it is empty.
bool put_offer(lane *ring, const offer *sent);
bool take_offer(lane *ring, offer *taken);
bool put_fin(lane *ring, int send_id);
bool take_fin(lane *ring, int *send_id);

// Makes a system call only if a thread sleeps.
void signal_threads(mailbox *box);
int count_signals(const mailbox *box);
// Returns when the count is no longer `seen`, or earlier.
void sleep_until_signalled(mailbox *box, int seen);

#endif
